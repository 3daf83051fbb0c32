"""The site. Its sources are the whole clone: `sphinx-build -W -c docs . site`."""

import modechain

project = "modechain"
author = copyright = "The modechain developers"
release = modechain.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "data/README.md", "docs/*.md", "notebooks/*.ipynb"]

myst_enable_extensions = ["deflist", "dollarmath", "html_image"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the "--" of an option into a dash.
nb_execution_mode = "off"  # notebooks/execute.py runs them, and keeps their outputs.

default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries = False

html_theme = "furo"
html_title = "modechain"
html_extra_path = ["site/index.html"]
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
