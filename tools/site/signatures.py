"""The page of public names, with each one's signature, nbdev parameter comments and docstring."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from fastcore.docments import docments

import shapfx

INTRODUCTION = """# Public names

> Every name that shapfx promises to keep, with its signature

Modules whose names begin with an underscore are private, and may change."""


def source_page(item: Any) -> str:
    """The notebook that defines `item`, relative to nbs/, from the header of its exported module."""
    header = Path(inspect.getfile(inspect.unwrap(item))).read_text(encoding="utf-8")
    return re.findall(r"File to edit: \S*?nbs/(\S+\.ipynb)", header)[0]


def short(text: object) -> str:
    """A type or a default, without the modules that its names come from."""
    return re.sub(r"\b(?:typing|collections\.abc|shapfx|numpy\.random|contextlib)\.(?:\w+\.)*", "", str(text))


def signature(item: Any, name: str) -> str:
    """The call, with one parameter and its comment on each line, and then the docstring."""
    if inspect.isclass(item) and issubclass(item, Exception):
        return inspect.getdoc(item) or ""
    found, comments = inspect.signature(item), docments(item, full=False)
    lines, starred = [], False
    for parameter in found.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            lines.append("*,")
        starred = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        if parameter.name != "self":
            comment = comments.get(parameter.name)
            text = re.sub(r": '([^']*)'", r": \1", short(parameter)).replace(": Any = ", "=").removesuffix(": Any")
            lines.append(f"{text}," + (f"  # {comment}" if comment else ""))
    listed = "".join(f"\n    {line}" for line in lines) + "\n"
    inside = listed if "#" in listed or len(listed) > 80 else " ".join(lines).rstrip(",")
    returned = short(inspect.formatannotation(found.return_annotation)).strip("'")
    arrow = "" if inspect.isclass(item) or found.return_annotation is found.empty else f" -> {returned}"
    return f"```python\n{name}({inside}){arrow}\n```\n\n{inspect.getdoc(item) or ''}"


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
