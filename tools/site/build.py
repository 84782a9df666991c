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

MANUAL = {"tutorials": "Tutorials", "howto": "How to change it", "reference": "Reference", "studies": "Studies"}
# Folders of nbs/api in reading order, with their titles. Every folder needs one.
SOURCE = {
    "analyses": "Analyses",
    "tables": "Tables of runs",
    "games": "Games and allocations",
    "estimators": "Estimators",
    "estimators/residual": "The default estimator's parts",
    "estimators/neighbours": "Nearest neighbours",
    "estimators/events": "Failure events in a table",
    "estimators/losses": "Games of a loss",
    "estimators/screening": "Screening a wide table",
    "estimators/stochastic": "Replicated runs of a simulator",
    "results": "Results",
    "laws": "Laws of the inputs",
    "models": "Models you can call",
    "models/events": "Failure events of a model",
    "surrogate": "Surrogates",
    "plots": "Plots",
    "readers": "Reading files",
    "execution": "Workers and checkpoints",
    "base": "Foundations",
    "cases": "Test cases",
    "experiments": "Experiments",
    "avalanche": "The avalanche model",
    "cli": "The command line",
}
# Pages that come first in their folder, in this order; the others follow by name. Studies go by paper.
FIRST = {
    "reference": """
        map names glossary files columns formats clusters from_r_and_salib accuracy error_budget robustness
        sample_sizes blocks curve_coverage known_law design_test decisions losses screening speed limits""",
    "studies": """
        summary heredia_test_cases heredia_spring_error avalanche_scenario_1 avalanche_scenario_2
        avalanche_million avalanche_real_paths avalanche_numerics
        iooss_closed_forms iooss_monte_carlo iooss_loop_sizes iooss_kriging iooss_weld
        idrissi_gaussian idrissi_convergence idrissi_flood idrissi_epidemic idrissi_calibrated
        prieur_toy prieur_coverage prieur_open_questions""",
    "analyses": "shapley_effects road",
    "games": "game allocation interactions proportional sampler kriged outputs fpca pace pooling smoothing",
    "estimators": "estimator",
    "residual": "residual",
    "losses": "game terms levels options",
    "results": "result",
    "surrogate": "effects",
    "cases": "package case",
    "avalanche": "package profile simulate history scenarios return_periods scheme cells friction verification",
}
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
    first = FIRST.get(folder.name, "package").split()
    found.sort(key=lambda path: first.index(path.stem) if path.stem in first else len(first))
    return [path.relative_to(relative_to).with_suffix("").as_posix() for path in found]


def toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["```{toctree}", *options, "", *entries, "```", ""])


def contents(folder: Path, api: Path, relative_to: Path) -> list[str]:
    """The entries of a folder of the source, after writing an index for each folder inside it."""
    order, entries = list(SOURCE), pages(folder, relative_to)
    inside = {path.relative_to(api).as_posix(): path for path in sorted(folder.iterdir()) if path.is_dir()}
    if untitled := inside.keys() - SOURCE.keys():
        sys.exit(f"Give {', '.join(sorted(untitled))} a title in SOURCE, in tools/site/build.py.")
    for name in sorted(inside, key=order.index):
        tree = toctree(contents(inside[name], api, inside[name]), ":maxdepth: 1")
        (inside[name] / "index.md").write_text(f"# {SOURCE[name]}\n\n{tree}", encoding="utf-8")
        entries.append((inside[name] / "index").relative_to(relative_to).as_posix())
    return entries


def add_navigation(source: Path) -> None:
    sections = {title: pages(source / folder, source) for folder, title in MANUAL.items()}
    sections["Source"] = contents(source / "api", source / "api", source)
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
