"""help() explains every public name, and its examples run."""

import doctest
import inspect
import re
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import shapfx
from tools.site.names import public


def callables():
    for name, item in public().items():
        yield name, item
        for part in vars(item) if inspect.isclass(item) else ():
            overrides = any(hasattr(base, part) for base in item.__mro__[1:])
            if part[0] != "_" and not overrides and callable(getattr(item, part)) and part not in fields(item):
                yield f"{name}.{part}", getattr(item, part)


def fields(cls):
    return getattr(cls, "__dataclass_fields__", ())


PUBLIC = dict(callables())


def signature(item):
    if inspect.isclass(item) and (issubclass(item, Exception) or getattr(item, "_is_protocol", False)):
        return inspect.Signature()
    return inspect.signature(item)


@pytest.mark.parametrize("name", PUBLIC)
def test_help_explains_everything(name):
    item, doc = PUBLIC[name], inspect.getdoc(PUBLIC[name]) or ""
    parameters = [p for p in signature(item).parameters.values() if p.name != "self"]
    assert [p.name for p in parameters if not re.search(rf"^{p.name} : \S", doc, re.MULTILINE)] == []
    assert [p.name for p in parameters if p.annotation is Any and p.kind is not p.VAR_KEYWORD] == []
    assert inspect.isclass(item) or signature(item).return_annotation is None or "Returns\n-------\n" in doc
    is_method = inspect.isclass(PUBLIC.get(name.rpartition(".")[0]))
    assert doc and (is_method or ">>> " in doc)


@pytest.fixture(scope="module")
def given():
    """What the examples take for granted."""
    X, y = shapfx.cases.ishigami().sample(300, seed=0)
    with warnings.catch_warnings(action="ignore"):
        result = shapfx.shapley_effects(X, y, seed=0)
    return {"shapfx": shapfx, "np": np, "pd": pd, "X": X, "y": y, "result": result}


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if ">>> " in (item.__doc__ or "")])
def test_example_runs(name, given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), dict(given), name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
    plt.close("all")


@pytest.mark.parametrize("name", [name for name in shapfx.__all__ if name.endswith(("_effects", "_indices"))])
def test_an_analysis_gives_its_references(name):
    assert re.search(r"^References\n-+\n.*\(\d{4}\)", inspect.getdoc(getattr(shapfx, name)), re.MULTILINE)
