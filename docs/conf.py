"""Sphinx's settings. The notebooks show the output that was saved with them."""

import re

import tailspec

project, release, author = "tailspec", tailspec.__version__, "The tailspec developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "tailspec", False
html_static_path, html_css_files = ["style"], ["code.css"]
myst_heading_anchors = 3
nb_execution_mode, nb_merge_streams = "off", True
autodoc_typehints, autodoc_member_order = "none", "groupwise"
autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
napoleon_use_rtype = napoleon_use_param = False
smartquotes = False  # they would turn code that stands in a sentence


def _keep_bars(app, what, name, member, options, lines):
    """In a docstring, |X| is an absolute value, not a substitution."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(?<!`)\|([A-Z](\[[^]]*\])?)\|", r"\\|\1\\|", line)


def setup(app):
    app.connect("autodoc-process-docstring", _keep_bars)
