"""The commands that a researcher types work, each on a copy of the project or of a notebook."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import nbformat
import pytest

from tools import ROOT, rerun

SMALL = Path("nbs/api/base/docs.ipynb")  # a notebook that runs in a moment


def stock(command, *arguments, cwd):
    done = subprocess.run([Path(sysconfig.get_path("scripts"), command), *arguments], cwd=cwd, capture_output=True)
    assert done.returncode == 0, done.stdout.decode() + done.stderr.decode()


def printed(path):
    cells = nbformat.read(path, as_version=4).cells
    return [output.text for cell in cells for output in cell.get("outputs", [])]


@pytest.fixture
def project(tmp_path):
    """The project's settings, its README and two notebooks."""
    for name in ["pyproject.toml", "README.md", "nbs/index.ipynb", SMALL]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def test_a_rerun_writes_the_outputs_back_and_leaves_the_notebook_clean(project):
    notebook = nbformat.read(project / SMALL, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=7)
    nbformat.write(notebook, project / SMALL)
    rerun.rerun(project / SMALL)
    assert printed(project / SMALL) == printed(ROOT / SMALL) != []
    as_rerun = (project / SMALL).read_bytes()
    stock("nbdev-clean", cwd=project)
    assert (project / SMALL).read_bytes() == as_rerun and b'"execution_count": 7' not in as_rerun


def test_the_stock_commands_run_and_leave_the_readme_alone(project):
    stock("nbdev-test", SMALL, cwd=project)
    stock("nbdev-readme", cwd=project)
    assert (project / "README.md").read_bytes() == (ROOT / "README.md").read_bytes()


@pytest.mark.parametrize("setting", ["", "0"])
def test_a_quick_run_never_replaces_full_size_outputs(tmp_path, monkeypatch, setting):
    monkeypatch.setattr(os, "environ", {"SHAPFX_FULL": setting})
    copy = Path(shutil.copy(ROOT / "nbs/tutorials/07_your_own_estimator.ipynb", tmp_path))
    saved = copy.read_bytes()
    rerun.main([str(copy)])
    assert copy.read_bytes() == saved
