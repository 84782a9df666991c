"""Write README.md and its figure from nbs/index.ipynb or, with --check, say whether they are in step with it.

A cell marked `#| hide` is left out; `#| echo: false` hides its code, and `#| output: false` what it printed.
"""

import base64
import posixpath
import re
import sys
from pathlib import Path
from typing import Any

import nbformat

from tools import ROOT

SOURCE, FIGURE = Path("nbs/index.ipynb"), Path("nbs/index.png")


def from_root(markdown: str) -> str:
    """Links that were relative to nbs/, made relative to the README."""
    return re.sub(r"(?<=\]\()(?!\w+:|#)[^)\s]+", lambda link: posixpath.normpath(f"nbs/{link[0]}"), markdown)


def code_blocks(cell: Any, figures: list[bytes]) -> list[str]:
    directives = dict(re.findall(r"^#\| *([\w-]+):? *(.*)$", cell.source, re.MULTILINE))
    if "hide" in directives:
        return []
    code = re.sub(r"^#\|.*\n?", "", cell.source, flags=re.MULTILINE).strip()
    blocks = [f"```python\n{code}\n```"] * (directives.get("echo") != "false")
    for output in cell.outputs * (directives.get("output") != "false"):
        data = output.get("data", {"text/plain": output.get("text", "")})
        if "image/png" in data:
            figures.append(base64.b64decode(data["image/png"]))
            blocks.append(f"![{directives.get('fig-alt', 'Shapley effects')}]({FIGURE.as_posix()})")
        elif "text/markdown" in data:
            blocks.append(from_root(data["text/markdown"]).strip())
        elif text := data.get("text/plain", "").rstrip():
            blocks.append(f"```text\n{text}\n```")
    return blocks


def render() -> dict[Path, bytes]:
    blocks = [f"<!-- Made from {SOURCE.as_posix()} by `make readme`. Edit that notebook. -->"]
    figures: list[bytes] = []
    for cell in nbformat.read(ROOT / SOURCE, as_version=4).cells:
        blocks += code_blocks(cell, figures) if cell.cell_type == "code" else [from_root(cell.source).strip()]
    if len(figures) != 1:
        sys.exit(f"{SOURCE} should show one figure, not {len(figures)}.")
    return {Path("README.md"): ("\n\n".join(blocks) + "\n").encode(), FIGURE: figures[0]}


def main(check: bool) -> None:
    for path, contents in render().items():
        present = (ROOT / path).read_bytes() if (ROOT / path).exists() else b""
        if not check:
            (ROOT / path).write_bytes(contents)
        elif contents not in (present, present.replace(b"\r\n", b"\n")):
            sys.exit(f"{path} is not in step with {SOURCE}. Run `make readme`.")


if __name__ == "__main__":
    main("--check" in sys.argv)
