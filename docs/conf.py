"""The site. Its sources are the whole clone: `sphinx-build -W -c docs . site`."""

import re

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
autodoc_default_options = {
    "members": True,
    # These serve the other packages, and are no promise to users.
    "exclude-members": "by_name, dimension, gauge_free, in_device, mirrored, path, rows, widened, "
    "without",
}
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


def _keep_formulas(app, what, name, member, options, lines):
    """In a docstring's prose, |x| is a modulus and mu_-1 a name, and neither is markup."""
    for number, line in enumerate(lines):
        if line.lstrip().startswith(">>>"):
            break
        lines[number] = re.sub(r"(`+[^`]*`+)|\||_(?=\W)", lambda x: x[1] or f"\\{x[0]}", line)


def _keep_colon(app, what, name, member, options, lines):
    """Napoleon would take what stands before a colon for the property's type."""
    if what == "property" and lines:
        lines[0] = lines[0].replace(": ", " – ")


def setup(app):
    app.connect("autodoc-process-docstring", _keep_colon, priority=400)
    app.connect("autodoc-process-docstring", _keep_formulas)
