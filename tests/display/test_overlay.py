import numpy as np
import pytest
from numpy.testing import assert_allclose

from riccati_lab import display as viz
from riccati_lab.models.network import Network
from riccati_lab.results import MeanField, Rates

T = np.array([0.0, 1.0, 2.0])
FIELD = MeanField(T, "units", Z=3 * T + 4j * T)


def rates(label="theory"):
    return Rates(T, label, R=T + 1, V=-T)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_each_kind_of_result_has_its_colour_and_theory_lies_on_top():
    ax = viz.compare(rates(), rates("clusters"), rates("neurons"))
    assert [line.get_color() for line in ax.lines] == [viz.THEORY, viz.SIMULATION, viz.NEURONS]
    assert legend(ax) == ["theory", "clusters", "neurons"]
    assert all(ax.lines[0].zorder > line.zorder for line in ax.lines[1:])


@pytest.mark.parametrize(
    ("result", "axes", "x", "y"),
    [
        (rates(), {}, T, T + 1),
        (rates(), {"x": "V", "y": "R"}, -T, T + 1),
        (FIELD, {}, T, 4 * T),
        (FIELD, {"x": "Re Z", "y": "|Z|"}, 3 * T, 5 * T),
        (FIELD, {"x": "V", "network": Network(eta=0, widths=(1,))}, 3 * T, 4 * T / np.pi),
    ],
)
def test_the_chosen_quantities_are_drawn_on_the_given_axes(result, axes, x, y):
    _, ax = viz.figure()
    viz.compare(result, ax=ax, **axes)
    assert_allclose(ax.lines[0].get_data(), [x, y])


def test_dashes_and_legend_entries_follow_the_labels_across_calls():
    ax = viz.compare(rates(), rates(), labels=["upper", "lower"])
    viz.compare(rates(), rates(), labels=["upper", "wrong"], colors=[None, "red"], ax=ax)
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--", "-", "-"]
    assert legend(ax) == ["upper", "lower", "wrong"]


@pytest.mark.parametrize(
    ("results", "options", "message"),
    [
        ((), {}, "one or more results"),
        (([rates()],), {}, "one or more results"),
        ((rates(), FIELD), {}, "pass network="),
        ((FIELD, rates()), {"y": "Im Z"}, 'choose "R" or "V"'),
        ((rates(),), {"y": "r"}, "y must be one of"),
        ((rates(),), {"labels": "a"}, "labels must be a list of 1"),
    ],
)
def test_a_mistake_is_named_before_anything_is_drawn(results, options, message):
    _, ax = viz.figure()
    with pytest.raises((TypeError, ValueError), match=message):
        viz.compare(*results, ax=ax, **options)
    assert not ax.lines
