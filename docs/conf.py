"""Settings for Sphinx, which builds this folder into a site. Run it with `make docs`."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

project = html_title = "shiftcube"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}  # so that 100 columns of output fit
html_show_copyright = False
html_math_renderer = "mathml"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that "$5 to $10" is not an equation
default_role = "code"  # docstrings mark code with single backticks
autodoc_default_options = {"members": True}  # for a package, these are the names in its __all__
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def add_sidebar(app, page, source):
    """Build the sidebar from the headings and links of index.md, so that the page itself can be plain Markdown."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"^\| \[.*?\]\((.*?)\.(?:md|rst)\)", section, re.MULTILINE))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def write_equation(writer, node):
    """Write an equation as MathML, which browsers draw themselves. Sphinx's default needs a script from the web."""
    as_block = isinstance(node, nodes.math_block)
    mathml = tex2mathml(node.astext().strip(), as_block=as_block)
    writer.body.append(f'<div class="math">{mathml}</div>' if as_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_sidebar)
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
