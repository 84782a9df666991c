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
from tools.site import names
from tools.site.links import broken_links
from tools.site.notebooks import adapt_all

HERE = Path(__file__).parent
# The sidebar. All but `gallery` and `names`, which are made from the notebooks, are in pages/.
SECTIONS = ["start", "tutorials", "guide", "gallery", "names", "papers", "measurements", "source"]
# The folders of nbs/api, with their titles.
FOLDERS = {
    "analyses": "Analyses",
    "tables": "Tables of runs",
    "games": "Games and allocations",
    "estimators": "Estimators",
    "surrogate": "The surrogate",
    "models": "Models that you can call",
    "laws": "Laws of the inputs",
    "results": "Results",
    "plots": "Plots",
    "readers": "Reading files",
    "execution": "Workers and checkpoints",
    "base": "Foundations",
    "cases": "Test cases",
    "avalanche": "The avalanche model",
    "cli": "The command line",
}
ELSEWHERE = "The rest"


def toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["```{toctree}", *options, "", *entries, "```", ""])


def source_index(source: Path) -> str:
    """Every notebook of the source, by folder, with the line under its title."""
    api = source / "api"
    by_folder: dict[str, list[str]] = {title: [] for title in [*FOLDERS.values(), ELSEWHERE]}
    for path in sorted(api.rglob("*.ipynb")):
        opening = nbformat.read(path, as_version=4).cells[0].source
        summary = re.findall(r"^> (.*)", opening, re.MULTILINE)
        link = f"[]({path.relative_to(source).as_posix()})"  # an empty link shows the page's title
        title = FOLDERS.get(path.relative_to(api).parts[0], ELSEWHERE)
        by_folder[title].append(": ".join([f"- {link}", *summary[:1]]))
    return "".join(f"\n## {title}\n\n" + "\n".join(entries) + "\n" for title, entries in by_folder.items())


def add_navigation(source: Path) -> None:
    shutil.copytree(HERE / "pages", source, dirs_exist_ok=True)
    (source / "names.rst").write_text(names.index(), encoding="utf-8")
    (source / "names").mkdir()
    for name, text in names.pages().items():
        (source / "names" / f"{name}.rst").write_text(text, encoding="utf-8")
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    (source / "changelog.md").write_text(changelog.replace("](nbs/", "]("), encoding="utf-8")
    with open(source / "source.md", "a", encoding="utf-8") as page:
        page.write(source_index(source))
    front = nbformat.read(source / "index.ipynb", as_version=4)
    front.cells.append(nbformat.v4.new_markdown_cell(toctree(SECTIONS, ":hidden:")))
    nbformat.write(front, source / "index.ipynb")


def main() -> None:
    os.chdir(ROOT)
    site, scratch = ROOT / "_site", ROOT / "build" / "site"  # myst-nb leaves files beside the folder it builds in
    for folder in (site, scratch):
        shutil.rmtree(folder, ignore_errors=True)
    source = proc_nbs(force=True, n_workers=0)
    adapt_all(source)
    add_navigation(source)
    options = ["-q", "-W", "--keep-going", "-c", str(HERE), "-d", str(scratch / "doctrees")]
    status = build_main([*options, str(source), str(scratch / "html")])
    shutil.move(scratch / "html", site)
    broken = list(broken_links(site))
    if status or broken:
        sys.exit("\n".join(["The site has faults.", *(f"Broken link in {link}" for link in broken)]))
    print(f"{len(list(site.rglob('*.html')))} pages, no broken links. Open _site/index.html.")


if __name__ == "__main__":
    main()
