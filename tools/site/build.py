"""Build the site in _site/, and fail on any warning or broken link."""

import os
import re
import shutil
import sys
from pathlib import Path

import nbformat
from nbdev.serve import proc_nbs
from sphinx.cmd.build import build_main

from tools import ROOT
from tools.site import signatures
from tools.site.links import broken_links

# Folders of nbs/api in reading order, with their titles. Any other is listed after them, under its own name.
SOURCE = {
    "core": "Games, allocations and results",
    "estimators": "Estimators",
    "curves": "Curves",
    "target": "Failure events",
    "models": "Models you can call",
    "stochastic": "Stochastic simulators",
    "avalanche": "The avalanche model",
    "cases": "Test cases",
    "experiments": "Experiments",
    "plots": "Plots",
    "io": "Files",
}
# Pages that come first in their folder, in this order; the others follow by name.
FIRST = ["package", "effects", "base", "game"]
FIRST += [
    "names",
    "files",
    "formats",
    "clusters",
    "from_r_and_salib",
    "accuracy",
    "robustness",
    "sample_sizes",
    "speed",
    "limits",
]
TAGS = {"echo: false": "remove-input", "output: false": "remove-output", "code-fold: true": "hide-input"}


def adapt(path: Path) -> None:
    """Turn the directives that nbdev leaves for Quarto into MyST's tags."""
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.metadata["tags"] = [tag for directive, tag in TAGS.items() if f"#| {directive}" in cell.source]
            cell.source = re.sub(r"^#\|.*\n?", "", cell.source, flags=re.MULTILINE).strip()
    notebook.cells = [cell for cell in notebook.cells if cell.source]
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    nbformat.write(notebook, path)


def pages(folder: Path, relative_to: Path) -> list[str]:
    found = [path for path in sorted(folder.glob("*")) if path.suffix in (".ipynb", ".md") and path.stem != "index"]
    found.sort(key=lambda path: FIRST.index(path.stem) if path.stem in FIRST else len(FIRST))
    return [path.relative_to(relative_to).with_suffix("").as_posix() for path in found]


def toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["```{toctree}", *options, "", *entries, "```", ""])


def add_navigation(source: Path) -> None:
    names = [folder.name for folder in sorted((source / "api").iterdir()) if folder.is_dir()]
    names = [name for name in SOURCE if name in names] + [name for name in names if name not in SOURCE]
    for name in names:
        folder = source / "api" / name
        contents = toctree(pages(folder, folder), ":maxdepth: 1")
        (folder / "index.md").write_text(f"# {SOURCE.get(name, name)}\n\n{contents}", encoding="utf-8")
    sections = {title: pages(source / title.lower(), source) for title in ("Tutorials", "Reference", "Studies")}
    sections["Source"] = pages(source / "api", source) + [f"api/{name}/index" for name in names]
    front = nbformat.read(source / "index.ipynb", as_version=4)
    trees = [toctree(entries, ":hidden:", f":caption: {title}") for title, entries in sections.items()]
    front.cells.append(nbformat.v4.new_markdown_cell("\n".join(trees)))
    nbformat.write(front, source / "index.ipynb")


def main() -> None:
    os.chdir(ROOT)
    site, scratch = ROOT / "_site", ROOT / "build" / "site"  # myst-nb leaves files beside the folder it builds in
    for folder in (site, scratch):
        shutil.rmtree(folder, ignore_errors=True)
    source = proc_nbs(force=True, n_workers=0)
    for path in source.rglob("*.ipynb"):
        adapt(path)
    (source / "reference" / "names.md").write_text(signatures.page(), encoding="utf-8")
    add_navigation(source)
    options = ["-q", "-W", "--keep-going", "-c", str(Path(__file__).parent), "-d", str(scratch / "doctrees")]
    status = build_main([*options, str(source), str(scratch / "html")])
    shutil.move(scratch / "html", site)
    broken = list(broken_links(site))
    if status or broken:
        sys.exit("\n".join(["The site has faults.", *(f"Broken link in {link}" for link in broken)]))
    print(f"{len(list(site.rglob('*.html')))} pages, no broken links. Open _site/index.html.")


if __name__ == "__main__":
    main()
