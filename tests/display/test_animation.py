import json

import numpy as np
import pytest

from riccati_lab import display as viz

TEXTS = {"caption": "A caption.", "alt": "A square."}


def test_there_is_a_frame_for_each_time(notebook, swatch):
    viz.animate(lambda k: swatch(red=100 * k), [0, 0.5, 2], fps=5, **TEXTS)
    assert notebook.frame_colours == [(0, 0, 0), (100, 0, 0), (200, 0, 0)]
    assert json.loads(notebook.html.input["data-texts"]) == ["0", "0.5", "2"]
    assert notebook.html.button["data-fps"] == "5"


def test_panels_hold_still_when_their_labels_change(notebook):
    figures = [viz.figure()[0] for _ in range(2)]
    figures[0].axes[0].set_ylabel("a tall\nlabel")
    viz.animate(figures.__getitem__, [0, 1], **TEXTS)
    first, second = (fig.axes[0].get_position().bounds for fig in figures)
    assert second == pytest.approx(first)


def test_a_frame_with_two_clouds_is_light(notebook):
    rng = np.random.default_rng(0)
    z = rng.standard_cauchy(10_000) * np.exp(2j * np.pi * rng.random(10_000))

    def draw(k):
        fig, axes = viz.figure(1, 2)
        for ax in axes:
            viz.cloud(ax, z * (1 + k))
        return fig

    viz.animate(draw, [0, 1], **TEXTS)
    frames = notebook.html.select_one(".rl-player")["data-frames"].split()
    assert max(map(len, frames)) < 60_000  # so that 60 of them leave room on a 5 MB page


@pytest.mark.parametrize(
    ("times", "fps", "message"),
    [([0], 10, "times must"), (range(500), 10, "500 frames"), ([0, 1], 0, "fps must")],
)
def test_bad_arguments_are_refused(swatch, times, fps, message):
    with pytest.raises(ValueError, match=message):
        viz.animate(swatch, times, fps=fps, **TEXTS)
