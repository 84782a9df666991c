"""The loop of the page on editing the source, in a real kernel and on a copy of the project."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from tools import ROOT

PAGE = nbformat.read(ROOT / "nbs/howto/editing.ipynb", as_version=4)
[AUTORELOAD] = [cell.source for cell in PAGE.cells if "%load_ext" in cell.source]
ANALYSIS = """
import numpy as np
import pytest

import shapfx
from shapfx import shapley_values

X = np.random.default_rng(0).normal(size=(200, 2))
method = shapfx.Linear()
before = shapfx.shapley_effects(X, X @ [2, 1], method=method, seed=0)
assert shapley_values([0, 1, 2, 5]).tolist() == [2, 3]
"""
AGAIN = """
assert shapley_values([0, 1, 2, 5]).tolist() == [20, 30]
with pytest.raises(ValueError, match="150"):
    shapfx.shapley_effects(X[:149], X[:149] @ [2, 1], method=method, seed=0)
after = shapfx.shapley_effects(X, X @ [2, 1], method=method, seed=0)
assert after.effects.equals(before.effects) and before.summary()
"""


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_an_edited_function_and_constant_reach_a_running_kernel(tmp_path):
    shutil.copytree(ROOT / "nbs/api", tmp_path / "nbs/api")
    shutil.copytree(ROOT / "shapfx", tmp_path / "shapfx")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    cells = [nbformat.v4.new_code_cell(source) for source in (AUTORELOAD, ANALYSIS, AGAIN)]
    client = NotebookClient(nbformat.v4.new_notebook(cells=cells), timeout=300)
    with client.setup_kernel(cwd=str(tmp_path), env=os.environ | {"PYTHONPATH": str(tmp_path)}):
        client.execute_cell(cells[0], 0)
        client.execute_cell(cells[1], 1)
        edit(tmp_path / "nbs/api/games/allocation.ipynb", "return values @ shapley", "return 10 * values @ shapley")
        # Other modules import this constant by name, and must see its new value too.
        edit(tmp_path / "nbs/api/base/options.ipynb", "MIN_ROWS = ", "MIN_ROWS = 150  # was ")
        subprocess.run([Path(sysconfig.get_path("scripts"), "nbdev-export")], cwd=tmp_path, check=True)
        client.execute_cell(cells[2], 2)
    assert cells[2].outputs == []
