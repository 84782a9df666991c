"""A program that follows the released manual keeps working. The manual is read from the release's commit."""

import ast
import inspect
import json
import pkgutil
import subprocess

import nbformat
import pytest

from tools import ROOT
from tools.check_notebooks import check

RELEASE = "64d1ce8"
MANUAL = ["nbs/index.ipynb", "nbs/tutorials", "nbs/howto", "nbs/studies"]


def git(*arguments):
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        pytest.skip("this copy does not have the release in its git history")
    return done.stdout


def released_files():
    return git("ls-tree", "-r", "--name-only", RELEASE, *MANUAL).decode().split()


def program(name):
    """The code that a released page shows, as a syntax tree."""
    cells = json.loads(git("show", f"{RELEASE}:{name}"))["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    return ast.parse("\n".join(source for source in sources if not source.startswith(("#| hide", "#| eval: false"))))


def broken_calls(tree):
    """The names of shapfx in a program that are gone, and the calls to them whose arguments no longer fit."""
    imported = {"shapfx": "shapfx"}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("shapfx") and "._" not in node.module:
            imported |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        first, *rest = ast.unparse(call.func).split(".")
        if first in imported and all(part.isidentifier() for part in rest):
            try:
                function = pkgutil.resolve_name(".".join([imported[first], *rest]))
                keywords = {keyword.arg: None for keyword in call.keywords if keyword.arg}
                inspect.signature(function).bind_partial(*call.args, **keywords)
            except (AttributeError, TypeError) as error:
                yield f"{ast.unparse(call.func)}: {error}"


def test_a_lost_name_or_argument_is_noticed():
    tree = ast.parse("shapfx.load(path); shapfx.lost(); from shapfx import screen; screen(X, y, gone=1)")
    assert [fault.split(":")[0] for fault in broken_calls(tree)] == ["shapfx.lost", "screen"]


def test_the_calls_that_the_released_manual_shows_still_fit():
    pages = [name for name in released_files() if name.endswith(".ipynb")]
    assert {f"{name}: {fault}" for name in pages for fault in broken_calls(program(name))} == set()


class WithoutAssertions(ast.NodeTransformer):
    """A page's assertions hold the numbers of its own version, which a better method may change."""

    def visit_Assert(self, node):
        return ast.Pass()


@pytest.mark.slow
def test_the_released_tutorials_still_run(tmp_path):
    for name in released_files():
        path = tmp_path / name.rpartition("/")[2]
        if name.endswith(".csv"):
            path.write_bytes(git("show", f"{RELEASE}:{name}"))
        elif name.endswith(".ipynb") and "studies" not in name:
            code = ast.unparse(WithoutAssertions().visit(program(name)))
            nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), path)
    assert check(sorted(tmp_path.glob("*.ipynb")), workers=2) == []
