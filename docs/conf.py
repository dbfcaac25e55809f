"""Sphinx settings. Build with: sphinx-build -W docs docs/_build"""

from galpy_dmdf import __version__

project = "galpy_dmdf"
author = "the galpy_dmdf developers"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False
html_show_copyright = False
