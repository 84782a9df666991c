"""Sphinx's settings. Pages show the outputs saved in the notebooks; nothing is run."""

import shapfx

project = "shapfx"
release = shapfx.__version__
extensions = ["myst_nb", "sphinx-mathjax-offline"]
exclude_patterns = ["**/.ipynb_checkpoints"]

nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath", "amsmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

html_theme = "furo"
html_title = f"shapfx {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
