"""Imports point one way, and the command line starts without the heavy libraries."""

import ast
import subprocess
import sys

from cosim import toolkit
from tests.support import ROOT

LAYERS = [
    {"errors"},
    {"kernel", "optimise"},
    {"series"},
    {"scenario"},
    {"uncertainty"},
    {"control", "results", "bridges", "appraisal"},
    {"simulation"},
    {"studies", "report", "serve", "plugin", "toolkit", "testing"},
    {"cli"},
    {"__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
UPWARD = {("cosim/results/result.py", "report")}
"""A result's plotting methods."""


def imports(path):
    """The modules that a file imports when it runs; those for type checking alone do not count."""
    waiting = [ast.parse(path.read_text(encoding="utf-8"))]
    for node in waiting:
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            waiting += ast.iter_child_nodes(node)


def test_imports_point_one_way():
    wrong = []
    for path in set((ROOT / "cosim").rglob("*.py")) - {ROOT / "cosim/__init__.py"}:
        own, file = path.relative_to(ROOT / "cosim").parts[0].removesuffix(".py"), path.relative_to(ROOT).as_posix()
        for package, part, *_ in (f"{module}.".split(".") for module in imports(path)):
            upward = package == "cosim" and LEVEL.get(part, 0) > LEVEL[own] and (file, part) not in UPWARD
            if package == "simulators" or upward or (own == "optimise" and package == "cosim" and part != own):
                wrong.append(f"{file} imports {package}.{part}")
    assert wrong == []


def test_built_in_assets_use_only_what_a_plug_in_can_and_all_of_the_toolkit():
    used = {name for path in (ROOT / "simulators").rglob("*.py") for name in imports(path)}
    beyond = {name for name in used if name.startswith("cosim") and not name.startswith("cosim.plugin.")}
    assert beyond == {f"cosim.toolkit.{name}" for name in toolkit.__all__}


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, cosim.cli.app; print(*{'numpy', 'numba', 'pandas', 'h5py', 'pydantic'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
        == "\n"
    )
