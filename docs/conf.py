"""Sphinx's settings. The sources are read from the repository's root, so that links work there and on the site."""

from pathlib import Path

import kofdp
from kofdp.cli import main
from kofdp.report.text.references import REFERENCES

project, release = "kofdp", kofdp.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click", "sphinx_copybutton"]
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*.ipynb", "data/README.md"]
exclude_patterns = [".*", "**/.*", "build", "results"]

myst_heading_anchors = 4
myst_enable_extensions = ["deflist", "substitution"]
myst_substitutions = {
    "bibliography": "\n".join(
        f"- {entry.authors} ({entry.year}). {entry.title}. *{entry.venue}*."
        + f" <{entry.url}>" * bool(entry.url)
        for _, entry in sorted(REFERENCES.items())
    )
}
nb_execution_mode = "off"  # the tests run the notebooks

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"exclude-members": "set_fit_request"}
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_attr_annotations = napoleon_use_param = False
strip_signature_backslash = True  # or a name such as W_ is taken for a link
smartquotes = False  # they would turn --flag into a dash

# sphinx-click does not read the group's setting.
for name in main.list_commands(None):
    for option in main.get_command(None, name).params:
        option.show_default = not getattr(option, "is_flag", True)

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_title = f"kofdp {release}"
html_show_copyright = html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"


def setup(app):
    def open_at_the_manual(app, _):
        page = '<!doctype html><meta http-equiv="refresh" content="0; url=docs/index.html">'
        Path(app.outdir, "index.html").write_text(page, encoding="utf-8")

    app.connect(
        "sphinx-click-process-arguments", lambda app, context, lines: lines.clear()
    )  # the usage has them
    app.connect("build-finished", open_at_the_manual)
