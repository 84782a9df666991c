"""What a notebook gains as a page: folded code, links to the names that it uses, downloads, and a gallery's card."""

import base64
import inspect
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat

from tools import ROOT
from tools.site.names import public

TAGS = {"echo: false": "remove-input", "output: false": "remove-output", "code-fold: true": "hide-input"}
# Inline code that is one name, perhaps qualified and perhaps called, and is not a link's text already.
INLINE_NAME = re.compile(r"(?<![\[`])`((?:\w+\.)*(\w+))(\([^`]*\))?`(?![\]`])")
GALLERY = {"tutorials": "Tutorials", "howto": "Changing the method", "studies": "The papers"}


def targets() -> dict[str, str]:
    """The full name behind each way of writing a public name in prose."""
    found = {}
    for name, item in public().items():
        found[name] = found[name.removeprefix("shapfx.")] = found[name.rpartition(".")[2]] = name
        if name == "shapfx.Result":
            for member, _ in inspect.getmembers(item):
                found[f"result.{member}"] = f"{name}.{member}"
    return found


def link_names(markdown: str, full_names: dict[str, str]) -> str:
    def link(match: re.Match[str]) -> str:
        if match[1] not in full_names or "<" in match[0]:
            return match[0]
        return f"{{py:obj}}`{match[0].strip('`')} <{full_names[match[1]]}>`"

    lines = markdown.split("\n")
    return "\n".join(line if line.startswith("#") else INLINE_NAME.sub(link, line) for line in lines)


def downloads(page: Path, source: Path, code: str) -> str:
    """A line of links to the notebook as it is committed, and to the data files beside it that its code names."""
    original = ROOT / "nbs" / page.relative_to(source)
    data = [path for path in sorted(original.parent.glob("*.csv")) if path.name in code]
    links = []
    for path in [original, *data]:
        copy = source / "downloads" / path.relative_to(ROOT / "nbs")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
        links.append(f"{{download}}`{path.name} </{copy.relative_to(source).as_posix()}>`")
    return f"Download {' and '.join(links)}."


def figure_of(cell: Any) -> bytes | None:
    for output in cell.get("outputs", []):
        if "image/png" in output.get("data", {}):
            return base64.b64decode(output["data"]["image/png"])
    return None


def card(label: str, caption: str, figure: bytes, source: Path) -> str:
    """A figure's card in the gallery, which leads to the cell that draws it."""
    image = source / "figures" / f"{label}.png"
    image.parent.mkdir(exist_ok=True)
    image.write_bytes(figure)
    options = [f":img-top: /figures/{image.name}", f":link: {label}", ":link-type: ref", ":link-alt: The code"]
    return "\n".join(["```{grid-item-card}", *options, "", caption, "```"])


def adapt(page: Path, source: Path, full_names: dict[str, str]) -> list[str]:
    """Rewrite one notebook of the folder `source` for Sphinx, and return the cards of its figures."""
    notebook = nbformat.read(page, as_version=4)
    folder = page.relative_to(source).parts[0]
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    is_study = folder == "studies" or (folder == "reference" and "SHAPFX_FULL" in code)
    cells = []
    cards: list[str] = []
    headings = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            tags = [tag for directive, tag in TAGS.items() if f"#| {directive}" in cell.source]
            cell.metadata["tags"] = tags or (["hide-input"] if is_study else [])
            cell.source = re.sub(r"^#\|.*\n?", "", cell.source, flags=re.MULTILINE).strip()
        else:
            headings += re.findall(r"^#{1,3} (.+)", cell.source, re.MULTILINE)
            if folder != "api":  # there, a name means the notebook's own
                cell.source = link_names(cell.source, full_names)
        if folder in GALLERY and (figure := figure_of(cell)):
            label = f"figure-{page.stem}-{len(cards) + 1}".replace("_", "-")
            cells.append(nbformat.v4.new_markdown_cell(f"({label})="))
            cards.append(card(label, f"**{headings[0]}**\n\n{headings[-1] if headings[1:] else ''}", figure, source))
        if cell.source:
            cells.append(cell)
    if code:
        cells.append(nbformat.v4.new_markdown_cell(downloads(page, source, code)))
    notebook.cells = cells
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    if folder == "api":
        notebook.metadata["orphan"] = True  # the Source page lists them, in place of the sidebar
    nbformat.write(notebook, page)
    return cards


def adapt_all(source: Path) -> None:
    """Adapt every notebook in `source`, and write the gallery of their figures."""
    full_names = targets()
    cards = {page: adapt(page, source, full_names) for page in sorted(source.rglob("*.ipynb"))}
    blocks = ["# Gallery", "Each figure leads to the code that draws it."]
    for folder, title in GALLERY.items():
        inside = [one for page in cards if page.parent.name == folder for one in cards[page]]
        blocks += [f"## {title}", "````{grid} 1 2 3 3\n:gutter: 2", *inside, "````"]
    (source / "gallery.md").write_text("\n\n".join(blocks), encoding="utf-8")
