"""What keeps the package light and its layers apart."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import pyhawkes

PACKAGE = Path(pyhawkes.__file__).parent
# A module may import from its own layer and from those before it.
LAYERS = [
    {"errors", "checks", "files", "_core"},
    {"catalog"},
    {"models"},
    {"inference"},
    {"analysis"},
    {"__init__"},
    {"report"},
    {"study", "conf"},
    {"__main__"},
]
RANKS = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}


def imported_parts(source, package):
    """The parts of pyhawkes that `source` imports anywhere, in functions too."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        if isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = [*base, node.module] if node.module else base
            names = [".".join([*module, alias.name]) for alias in node.names]
        for top, part, *_ in (f"{name}.".split(".") for name in names):
            if top == "pyhawkes":
                yield part if part in RANKS else "__init__"


@pytest.mark.parametrize(
    ("source", "part"),
    [
        ("import pyhawkes.study.cli", "study"),
        ("def f():\n    from pyhawkes import report", "report"),
        ("from ..analysis.fit import Fit", "analysis"),
        ("from . import priors", "models"),
        ("import numpy, pyhawkes as ph", "__init__"),
    ],
)
def test_every_form_of_import_is_seen(source, part):
    assert list(imported_parts(source, ("pyhawkes", "models"))) == [part]


def test_imports_point_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).with_suffix("").parts
        parts = imported_parts(path.read_text(encoding="utf-8"), ("pyhawkes", *place[:-1]))
        wrong += [f"{path} imports {part}" for part in parts if RANKS[part] > RANKS[place[0]]]
    assert wrong == []


def python(*arguments, folder):
    command = [sys.executable, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_importing_the_package_loads_nothing_heavy():
    loaded = python("-c", "import sys, pyhawkes; print(*sys.modules)", folder=PACKAGE.parent)
    heavy = {"ray", "hydra", "omegaconf", "mlflow", "matplotlib", "scipy", "xarray", "pandas"}
    assert "pyhawkes._core" in loaded.split()
    assert heavy & set(loaded.split()) == set()


def test_the_stub_describes_the_extension(tmp_path):
    # Alone in a folder, the stub is checked without type-checking all that the package imports.
    (tmp_path / "stubs" / "pyhawkes").mkdir(parents=True)
    (tmp_path / "stubs" / "pyhawkes" / "__init__.pyi").touch()
    (tmp_path / "stubs" / "pyhawkes" / "_core.pyi").write_bytes(
        (PACKAGE / "_core.pyi").read_bytes()
    )
    (tmp_path / "mypy.ini").write_text("[mypy]\nmypy_path = stubs\n")
    launch = f"import sys; sys.path.append({str(PACKAGE.parent)!r}); from mypy import stubtest; "
    options = ["pyhawkes._core", "--mypy-config-file", "mypy.ini"]
    assert "Success" in python(
        "-c", launch + "sys.exit(stubtest.main())", *options, folder=tmp_path
    )


def test_the_package_says_that_it_is_typed():
    assert (PACKAGE / "py.typed").is_file()
