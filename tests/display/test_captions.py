import subprocess
import sys

import pytest

from riccati_lab import display as viz


def test_show_gives_one_picture_with_its_alt_text(notebook, swatch):
    fig = swatch(red=200)
    dpi = fig.dpi
    viz.show(fig.axes[0], "A caption.", alt='A "red" <square>')
    image = notebook.html.figure.img
    assert image["alt"] == 'A "red" <square>'
    assert notebook.colour(image["src"]) == (200, 0, 0)
    assert fig.dpi == dpi


def test_pale_shading_stays_apart_from_the_white_ground(notebook):
    fig, ax = viz.figure()
    ax.set_facecolor("#fafafa")
    viz.show(fig, "A caption.", alt="Empty axes.")
    uri = notebook.html.img["src"]
    assert notebook.image(uri).getpixel((0, 0)) == (255, 255, 255)
    assert notebook.colour(uri) == (250, 250, 250)


def test_a_caption_has_maths_and_code_but_no_html(notebook, swatch):
    viz.show(swatch(), r"<b>For</b> $a<\pi$, call `f(x)`.", alt="A square.")
    caption = notebook.html.figcaption
    assert caption.text == r"<b>For</b> \(a<\pi\), call f(x)."
    assert caption.select_one(".math").text == r"\(a<\pi\)"
    assert caption.code.text == "f(x)"


@pytest.mark.parametrize(
    ("caption", "alt", "message"),
    [
        ("", "x", "caption must"),
        ("x", " ", "alt must"),
        ("$x", "x", "unpaired"),
        ("$\alpha$", "x", "raw string"),
    ],
)
def test_bad_texts_are_refused(swatch, caption, alt, message):
    with pytest.raises(ValueError, match=message):
        viz.show(swatch(), caption, alt=alt)


def test_drawing_needs_neither_pyplot_nor_jupyter():
    code = (
        "import sys; from riccati_lab import display as viz; viz.use_style(); viz.figure();"
        "assert not {'matplotlib.pyplot', 'IPython', 'ipywidgets'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
