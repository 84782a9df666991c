"""The page of public names, with each signature and docstring as nbdev's `show_doc` gives them."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from nbdev.showdoc import show_doc

import shapfx

INTRODUCTION = """# Public names

> Every name that shapfx promises to keep, with its signature

Modules whose names begin with an underscore are private, and may change."""


def source_page(item: Any) -> str:
    """The notebook that defines `item`, relative to nbs/, from the header of its exported module."""
    header = Path(inspect.getfile(inspect.unwrap(item))).read_text(encoding="utf-8")
    return re.findall(r"File to edit: \S*?nbs/(\S+\.ipynb)", header)[0]


def signature(item: Any, name: str) -> str:
    text = show_doc(item)._repr_markdown_()
    code = text[text.index("```python") : text.index("```\n", text.index("```python") + 3) + 3] if "```" in text else ""
    code = re.sub(r"def \w+\(", f"{name}(", code, count=1).replace("collections.abc.", "")
    code = re.sub(r"\)(->None)?:\n```$", ")\n```", code).replace(":\n```", "\n```")
    code = re.sub(r"\bshapfx\.(\w+\.)*_\w+\.", "", code).replace("\n    *, ", "\n    *,\n    ")
    return f"{code}\n\n{inspect.getdoc(item) or ''}"


def members(cls: type) -> Iterator[str]:
    """The public methods and properties that shapfx itself gives a class."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("shapfx")]
    if cls is not shapfx.Estimator and shapfx.Estimator in ours:
        return  # its methods are the interface, listed there
    properties = []
    for name, member in {name: member for base in ours for name, member in vars(base).items()}.items():
        if name.startswith("_") or not inspect.getdoc(member):
            continue
        if isinstance(member, property | cached_property):
            properties.append(f"- `{name}`: {' '.join(str(inspect.getdoc(member)).split())}")
        elif inspect.isroutine(member):
            yield signature(getattr(cls, name), f"{cls.__name__}.{name}")
    if properties:
        yield "Properties:\n\n" + "\n".join(properties)


def public(module: Any) -> Iterator[tuple[str, Any]]:
    for name in getattr(module, "__all__", None) or dir(module):
        item = getattr(module, name)
        if not name.startswith("_") and callable(item) and item.__module__.startswith("shapfx"):
            yield name, item


def page() -> str:
    blocks = [INTRODUCTION]
    for module in (shapfx, shapfx.avalanche, shapfx.cases, shapfx.plots):
        blocks.append(f"## {module.__name__}")
        for name, item in public(module):
            source = f"[How it works](../{source_page(item)})"
            blocks += [f"### {name}", signature(item, name), source, *(members(item) if inspect.isclass(item) else ())]
    return "\n\n".join(blocks) + "\n"
