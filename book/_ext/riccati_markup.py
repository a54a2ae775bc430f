"""Give plain Markdown the meaning that it has in JupyterLab, so notebooks need no directives."""

import re

from docutils import nodes
from sphinx.application import Sphinx


def fold_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Fold each section headed "Solution"."""
    for section in list(doctree.findall(nodes.section)):
        title, *body = section.children
        if title.astext() == "Solution":
            opening = '<details class="solution"><summary>Solution</summary>'
            before, after = (nodes.raw("", tag, format="html") for tag in (opening, "</details>"))
            section.replace_self(nodes.container("", before, *body, after))


def fold_drawing_code(app: Sphinx, doctree: nodes.document) -> None:
    """Fold the code of each cell that shows a figure and asserts nothing."""
    for cell in doctree.findall(nodes.container):
        code = cell.children[0].astext() if cell.get("nb_element") == "cell_code" else ""
        if re.search(r"\bdisplay\.(show|slider|animate)\(", code) and "assert " not in code:
            cell["hide_mode"] = "input"
            cell["prompt_show"], cell["prompt_hide"] = "Show the figure's code", "Hide the code"


def unwrap_tagged_equations(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Keep Sphinx from putting an equation in a `split`, where MathJax allows no tag."""
    if app.builder.format != "html":
        return
    for equation in doctree.findall(nodes.math_block):
        if r"\tag" in equation.astext() and not equation["nowrap"]:
            equation["nowrap"] = True
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.set_html_assets_policy("always")  # Sphinx cannot see the maths in a caption
    app.connect("doctree-read", fold_solutions, priority=100)  # before the contents are listed
    app.connect("doctree-read", fold_drawing_code)
    app.connect("doctree-resolved", unwrap_tagged_equations)
    return {"parallel_read_safe": True}
