"""Writing a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyhawkes.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A path in a scratch folder, which takes the place of `path` if all goes well."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r} is not a path: give the name of a file to write")
    target = Path(path).expanduser()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".partial-") as folder:
            yield Path(folder, "whole")
            Path(folder, "whole").replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}): save elsewhere") from error
