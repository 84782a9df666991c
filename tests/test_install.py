"""The wheel, the sdist and a git URL each install outside the checkout and run the demonstration.

These download the requirements into three new environments, so they are left to `make test-install`.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tools import ROOT

pytestmark = pytest.mark.install
CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA", "XDG_CACHE"))}


def run(*command, cwd, **variables):
    done = subprocess.run(command, cwd=cwd, env=CLEAN | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """What pip is given, made from the last commit. The wheel is built from the sdist."""
    folder = tmp_path_factory.mktemp("sources")
    run("git", "clone", ROOT, "clone", cwd=folder)
    run(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=folder)
    [wheel], [sdist] = folder.glob("dist/*.whl"), folder.glob("dist/*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{(folder / 'clone').as_uri()}"}


def make_read_only(package):
    """Root ignores permissions, so a plain file also takes the place of each cache folder."""
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
        folder.chmod(0o555)


@pytest.mark.parametrize(
    ("source", "read_only", "has_home"), [("git", False, True), ("sdist", True, True), ("wheel", True, False)]
)
def test_installed_package_runs_the_demo(sources, tmp_path, source, read_only, has_home):
    venv.create(tmp_path / "env", with_pip=True)
    scripts, home = tmp_path / "env" / "bin", tmp_path / "home"
    run(scripts / "pip", "install", "--no-compile", sources[source], cwd=tmp_path)
    located = run(scripts / "python", "-B", "-c", "import shapfx; print(shapfx.__path__[0])", cwd=tmp_path)
    package = Path(located.stdout.strip())
    assert package.is_relative_to(tmp_path.resolve()) and (package / "py.typed").exists()
    assert not (package.parent / "tools").exists()
    if read_only:
        make_read_only(package)
    if has_home:
        home.mkdir()
    else:
        home.touch()

    demo = run(scripts / "shapfx", "demo", cwd=tmp_path, HOME=str(home))
    assert "Shapley effects" in demo.stdout and (tmp_path / "shapfx-demo.png").stat().st_size > 10_000
    assert any(package.rglob("*.nbi")) != read_only
    assert any(home.rglob("*.nbi")) == (read_only and has_home)
