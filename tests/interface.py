"""The public interface as plain data. `python -m tests.interface FILE` records it for a release."""

import argparse
import dataclasses
import inspect
import json
import sys
from pathlib import Path

import shapfx
from shapfx._cli._arguments import make_parser


def parameters(item):
    try:
        found = inspect.signature(item).parameters.values()
    except ValueError:  # an exception class
        return []
    plain = bool | int | float | str | tuple | None
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default) * isinstance(p.default, plain)]
        for p in found
    ]


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("shapfx")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(cls, name, None)
        yield name, parameters(member) if callable(member) else []


def public():
    for module in (shapfx, shapfx.avalanche, shapfx.cases, shapfx.plots):
        for name in module.__all__ or dir(module):
            item = getattr(module, name)
            if not name.startswith("_") and callable(item) and item.__module__.startswith("shapfx"):
                yield f"{module.__name__}.{name}", item


def interface():
    calls = {}
    for name, item in public():
        calls[name] = parameters(item)
        calls |= {f"{name}.{part}": found for part, found in (members(item) if inspect.isclass(item) else ())}
    [commands] = [action for action in make_parser()._actions if isinstance(action, argparse._SubParsersAction)]
    flags = [
        f"{command} {flag} {choice}".strip()
        for command, parser in {"shapfx": make_parser(), **commands.choices}.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
        for choice in action.choices or [""]
    ]
    return {"calls": calls, "flags": flags}


if __name__ == "__main__":
    found = interface()
    calls = ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in found["calls"].items())
    Path(sys.argv[1]).write_text(f'{{"calls": {{\n{calls}\n}},\n"flags": {json.dumps(found["flags"])}}}\n')
