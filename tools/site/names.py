"""The reference of public names: its index by task, and a Sphinx extension that fits our docstrings to autodoc."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import shapfx

RESULTS = "Result Comparison Screening MainEffects"
TASKS = {
    "Analyse a table of runs": """read_runs shapley_effects target_effects quantile_effects decision_effects screen
        main_effects kernel_effects loss_effects linear_measures""",
    "Compare effects": "compare what_if",
    "Analyse a model that you can call": """Inputs model_effects model_target_effects Design ConditionalSampler
        accept_reject use_cluster""",
    "Analyse a stochastic simulator": "stochastic_effects random_indices wasserstein_indices",
    "Read and keep results": f"{RESULTS} load ShapfxWarning",
    "Choose a method": "Residual Knn Linear Kriging Song Nested Pace",
}
OTHER_TASK = "Write and test a method of your own"
SUBPACKAGES = {"plots": "Draw", "avalanche": "Simulate avalanches", "cases": "Test cases with known effects"}

INTRODUCTION = """API
===

Each public name has a page, with the text that ``help()`` shows. The examples take for granted ``shapfx``, ``np``,
``pd``, a table of runs ``X, y``, and its ``result``. Modules whose names begin with an underscore are private.
"""
PAGE = """:orphan:

{name}
{rule}

.. currentmodule:: {module}

{directive}

:doc:`All public names </names>`
"""
FUNCTION = ".. autofunction:: {}"
CLASS = """.. autoclass:: {}
   :members:
   :inherited-members: Estimator, BaseException, tuple, Protocol"""


def public() -> dict[str, Any]:
    """Every public function and class, by its full name."""
    modules = [shapfx, *(getattr(shapfx, name) for name in SUBPACKAGES)]
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    return {name: item for name, item in found.items() if callable(item)}


def _section(title: str, module: str, names: list[str]) -> str:
    entries = [f"   {name}" for name in names if f"{module}.{name}" in public()]
    table = "\n".join([".. autosummary::", "   :nosignatures:", "", *entries])
    return f"{title}\n{'-' * len(title)}\n\n.. currentmodule:: {module}\n\n{table}\n"


def index() -> str:
    """The page that lists the names by task."""
    tasks = {title: names.split() for title, names in TASKS.items()}
    placed = {name for names in tasks.values() for name in names}
    tasks[OTHER_TASK] = [name for name in shapfx.__all__ if name not in placed]
    sections = [_section(title, "shapfx", names) for title, names in tasks.items()]
    for name, title in SUBPACKAGES.items():
        sections.append(_section(title, f"shapfx.{name}", getattr(shapfx, name).__all__))
    return "\n".join([INTRODUCTION, *sections])


def pages() -> dict[str, str]:
    """The page of each name. They are left out of the sidebar, which Sphinx builds anew for every page."""
    found = {}
    for full_name, item in public().items():
        module, _, name = full_name.rpartition(".")
        directive = CLASS if inspect.isclass(item) else FUNCTION
        found[full_name] = PAGE.format(module=module, name=name, rule="=" * len(name), directive=directive.format(name))
    return found


def _notebook(item: Any) -> str:
    """The notebook that defines `item`, as a page of the site, from the header of its exported module."""
    header = Path(inspect.getfile(inspect.unwrap(item))).read_text(encoding="utf-8")
    return re.findall(r"File to edit: \S*?nbs/(\S+)\.ipynb", header)[0]


def _is_result(name: str) -> bool:
    """Whether `name` is a class that users receive and never construct."""
    return name.removeprefix("shapfx.") in RESULTS.split()


def _as_rst(title: str, body: str, is_result: bool) -> str:
    """One section of a docstring in reStructuredText."""
    entries = re.sub(r"\n +", " ", body)  # one line for each parameter or reference
    if title == "Parameters" and is_result:
        title, body = "Fields", re.sub(r"^(\w+) : ", r"- ``\1``: ", entries, flags=re.MULTILINE)
    if title == "Parameters":
        return re.sub(r"^(\w+) : ", r":param \1: ", entries, flags=re.MULTILINE)
    if title == "Returns":
        return ":returns:\n" + textwrap.indent(body, "   ")
    if title == "References":
        body = textwrap.indent(entries, "- ")
    return f".. rubric:: {title}\n\n{body}"


def _docstring(app: Sphinx, kind: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    summary, *parts = re.split(r"\n\n(\w[\w ]*)\n-{3,}\n", "\n".join(lines))
    blocks = [summary]
    if name in public():
        blocks.append(f"The method and its code are in :doc:`/{_notebook(item)}`.")
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        blocks.append(_as_rst(title, body, _is_result(name)))
    lines[:] = "\n\n".join(blocks).split("\n")


def _signature(app: Sphinx, kind: str, name: str, *_: Any) -> tuple[str, None] | None:
    return ("", None) if _is_result(name) else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", _docstring)
    app.connect("autodoc-process-signature", _signature)
    return {"parallel_read_safe": True}
