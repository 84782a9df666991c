"""Rules that the project keeps about itself."""

import json
import re
import subprocess
import sys
from urllib.parse import unquote

import shapfx
from tools import ROOT, notebooks


def faults(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    if path.stat().st_size > 1_000_000:
        yield "is over 1 MB"
    for cell in notebook["cells"]:
        source, printed = "".join(cell["source"]), json.dumps(cell.get("outputs", []))
        if cell.get("execution_count") is not None:
            yield "is not cleaned"
        if '"output_type": "error"' in printed:
            yield "shows an error"
        if re.search(r"""[\s"'(]/(tmp|home|root|Users|work)/""", printed):
            yield "prints a path of the machine it ran on"
        if cell["cell_type"] == "markdown":
            for link in re.findall(r"\]\((?!\w+:|#)([^)\s#]+\.\w+)[^)]*\)", source):
                if not (path.parent / unquote(link)).exists():
                    yield f"links to {link}, which does not exist"


def test_notebooks_are_fit_to_read():
    assert {f"{path.relative_to(ROOT)} {fault}" for path in notebooks() for fault in faults(path)} == set()


def test_import_loads_nothing_slow():
    code = "import sys, shapfx, shapfx._cli; print(*{'numpy', 'pandas', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).strip() == ""


def test_citation_names_this_version():
    assert f"\nversion: {shapfx.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
