"""Sphinx's settings. Pages show the outputs saved in the notebooks; nothing is run."""

from pathlib import Path

import shapfx

project = "shapfx"
release = shapfx.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_design",
    "sphinx-mathjax-offline",
    "tools.site.names",
]
exclude_patterns = ["**/.ipynb_checkpoints", "downloads"]
smartquotes = False  # curly quotes cannot be pasted into code

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["dollarmath", "amsmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

default_role = "py:obj"  # in a docstring, `name` links to that name's page if it has one
autosummary_generate = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
toc_object_entries_show_parents = "hide"

copybutton_selector = ".cell_input pre, div:not(.output) > div.highlight > pre"
copybutton_exclude = ".gp, .go"  # a session's prompts and printed lines

html_theme = "furo"
html_title = f"shapfx {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
html_show_copyright = False
html_copy_source = False
