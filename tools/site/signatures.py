"""The page of public names, with each one's signature and the text that help() shows."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import shapfx

INTRODUCTION = """# Public names

> Every name that shapfx promises to keep, with the text that `help()` shows

Modules whose names begin with an underscore are private, and may change. The examples take for granted `shapfx`,
`np`, `pd`, a table of runs `X, y`, and its `result`."""


def source_page(item: Any) -> str:
    """The notebook that defines `item`, relative to nbs/, from the header of its exported module."""
    header = Path(inspect.getfile(inspect.unwrap(item))).read_text(encoding="utf-8")
    return re.findall(r"File to edit: \S*?nbs/(\S+\.ipynb)", header)[0]


def call(item: Any, name: str) -> str:
    """How `item` is called, without the types, which its explanations give in words."""
    found = inspect.signature(item)
    parameters = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    text = re.sub(r"<function (\S+) at \w+>", r"\1", str(inspect.Signature(parameters)))
    return textwrap.fill(name + text, 88, subsequent_indent="    ")


def markdown(doc: str) -> str:
    """A docstring's sections as Markdown."""
    blocks = []
    parts = re.split(r"\n\n(\w[\w ]*)\n-{3,}\n", doc)
    for title, body in zip(["", *parts[1::2]], parts[::2], strict=True):
        if title == "Examples":
            blocks.append(f"```pycon\n{body}\n```")
            continue
        body = re.sub(r"^(\w+) : ", r"- `\1` : ", re.sub(r"\n +", " ", body), flags=re.MULTILINE)
        blocks.append(f"**{title}**\n\n" * bool(title) + body)
    return "\n\n".join(blocks)


def signature(item: Any, name: str) -> str:
    """The call, and then the docstring."""
    plain = inspect.isclass(item) and (issubclass(item, Exception) or getattr(item, "_is_protocol", False))
    return ("" if plain else f"```python\n{call(item, name)}\n```\n\n") + markdown(inspect.getdoc(item) or "")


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
    for name in module.__all__ or dir(module):
        item = getattr(module, name)
        if not name.startswith("_") and callable(item) and item.__module__.startswith("shapfx"):
            yield name, item


def page() -> str:
    blocks = [INTRODUCTION]
    for module in (shapfx, shapfx.avalanche, shapfx.cases, shapfx.plots):
        blocks.append(f"## {module.__name__}")
        if not any(public(module)):
            raise SystemExit(f"{module.__name__} lists no public names. Give it an __all__.")
        for name, item in public(module):
            source = f"[How it works](../{source_page(item)})"
            blocks += [f"### {name}", signature(item, name), source, *(members(item) if inspect.isclass(item) else ())]
    return "\n\n".join(blocks) + "\n"
