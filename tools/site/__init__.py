"""The documentation site: nbdev processes the notebooks, and Sphinx renders them."""
