"""Helpers for reading small files that a test writes."""

import warnings

import pytest

from pyhawkes.catalog import read_catalog
from pyhawkes.errors import InputError, PyhawkesWarning


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as a file. Its warnings are also in `Catalog.notes`, so they are muted."""
    path = tmp_path_factory.mktemp("catalog") / "download"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PyhawkesWarning)
            return read_catalog(path, **options)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The one line with which a file is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
