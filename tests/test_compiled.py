"""Kernels work with any cache or none, and without the compiler, through Numba's documented names alone."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import shapfx

PACKAGE = Path(shapfx.__file__).parent
KERNELS = """
from shapfx.base._compiled import kernel, subroutine

def square(x):
    return x * x

square.__module__ = "shapfx.base._compiled"  # only the package's own kernels are announced
square = subroutine(square)

@kernel
def first(x):
    return square(x) + 1

@kernel
def second(x):
    return square(x) + 2

print(first(3), second(3.0))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))\n"


def python(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)} | environment
    return subprocess.run([sys.executable, "-B", *arguments], env=environment, capture_output=True, text=True)


def announcements(script, cache):
    """How often a new Python says that it is compiling, while it gets the right answers."""
    done = python(script, NUMBA_CACHE_DIR=str(cache), SHAPFX_PROGRESS="1")
    assert done.stdout.split() == ["10", "11.0"], done.stderr
    return done.stderr.count("compiling")


@pytest.mark.slow
def test_compiling_is_announced_once_and_a_damaged_cache_is_passed_over(tmp_path):
    script, cache = tmp_path / "script.py", tmp_path / "cache"
    script.write_text(KERNELS)
    assert [announcements(script, cache) for _ in range(2)] == [1, 0]
    for file in cache.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert announcements(script, cache) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="a full disk is simulated with a POSIX limit")
def test_a_full_disk_is_not_fatal(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(FULL_DISK + KERNELS)
    assert announcements(script, tmp_path / "cache") == 1


EDITED = """
from shapfx.base._compiled import kernel, subroutine
from shapfx.base._options import refusing

SCALE = {}

@subroutine
def scaled(x):
    return SCALE * x + {}

@kernel
def compiled(x):
    return scaled(x)

@refusing()
def analysis():
    return {}
"""
EDITING = """
import os, pathlib, sys
from IPython.core.interactiveshell import InteractiveShell

file = pathlib.Path(sys.argv[1], "edited.py")
file.with_name("user.py").write_text("from edited import analysis, compiled")
sys.path.insert(0, sys.argv[1])
shell = InteractiveShell.instance()
shell.run_cell("%load_ext autoreload\\n%autoreload 2 --full")
for time, numbers in enumerate([(1, 0, 0), (2, 0, 0), (2, 10, 100)], 1):
    file.write_text(sys.argv[2].format(*numbers))
    os.utime(file, (10 * time, 10 * time))
    shell.run_cell("import user; print(user.compiled(1) + user.analysis())")
"""


def test_an_edited_constant_subroutine_or_analysis_takes_effect_under_autoreload(tmp_path):
    done = python("-c", EDITING, str(tmp_path), EDITED, IPYTHONDIR=str(tmp_path))
    assert done.stdout.split() == ["1", "2", "112"], done.stderr


EVERY_MODULE = """
import importlib, pkgutil
import shapfx

for module in pkgutil.walk_packages(shapfx.__path__, "shapfx."):
    if "__main__" not in module.name:
        importlib.import_module(module.name)
"""


def test_every_kernel_imports_and_one_runs_where_no_cache_can_be_written(tmp_path):
    # Root ignores permissions, so a plain file takes the place of each folder that Numba would try.
    copy = shutil.copytree(PACKAGE, tmp_path / "shapfx", ignore=shutil.ignore_patterns("__pycache__"))
    for module in copy.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    script = tmp_path / "script.py"
    script.write_text(f"{EVERY_MODULE}assert shapfx.__file__.startswith({str(copy)!r})\n{KERNELS}")
    done = python(script, **dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(blocked / "cache")))
    assert done.stdout.split() == ["10", "11.0"], done.stderr
    assert not list(tmp_path.rglob("*.nbi"))


ANALYSES = """
import warnings
import numpy as np
import shapfx

X = np.random.default_rng(0).normal(size=(80, 2))
y = X[:, 0] + X[:, 1] ** 2
path = shapfx.avalanche.Profile([0, 500, 1200], [350, 0, 0])
with warnings.catch_warnings(action="ignore", category=shapfx.ShapfxWarning):
    found = [
        shapfx.shapley_effects(X, y, method="residual", seed=0).effects,
        shapfx.shapley_effects(X, y, method=shapfx.Knn(n_boot=20), seed=0).effects,
        shapfx.target_effects(X, y, threshold=1, seed=0).effects,
        shapfx.nearest_neighbours(np.c_[X, X**2, y], 3).ravel(),
        shapfx.avalanche.simulate(path, mu=0.3, xi=1000, l_start=100, h_start=1, x_start=50, cell_size=40).runout,
    ]
found = np.concatenate(found)
"""


@pytest.mark.slow
def test_the_analyses_give_the_same_answers_without_the_compiler(tmp_path):
    file = tmp_path / "found.npy"
    done = python("-c", f"{ANALYSES}np.save({str(file)!r}, found)", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0, done.stderr
    compiled = {}
    exec(ANALYSES, compiled)
    np.testing.assert_allclose(np.load(file), compiled["found"], rtol=1e-3, atol=1e-3)  # sums in single precision


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_private_part_of_a_library_is_imported():
    names = {name for file in PACKAGE.rglob("*.py") for name in imported_names(file)}
    outside = {name for name in names if not name.startswith(("shapfx", "__future__"))}
    assert {name for name in outside if "._" in name or ".core." in f"{name}."} == set()
    assert {name for name in outside if name.startswith(("numba", "llvmlite"))} == {"numba", "numba.extending.overload"}
