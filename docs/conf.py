"""Settings for the manual's site, which `python scripts/start.py docs` builds with Sphinx."""

import re

from sphinx.application import Sphinx

import admbpy

project = "admbpy"
release = admbpy.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False  # they would turn the two hyphens of an option into a dash

default_role = "code"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings say what each argument takes, in words
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"admbpy {release}"
html_copy_source = False
html_show_copyright = False
html_theme_options = {"light_css_variables": {"color-brand-primary": "#17537f"}}


def add_navigation(_: Sphinx, page: str, source: list[str]) -> None:
    """The sidebar repeats the tables of index.md, so that the pages are listed only once."""
    if page != "index":
        return
    for title, section in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.MULTILINE):
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\)", section, re.MULTILINE)
        entries = "".join(f"{label} <{file}>\n" for label, file in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
