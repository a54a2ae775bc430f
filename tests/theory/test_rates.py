"""The firing-rate equations, against reference values and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize

import riccati_lab as rl
from riccati_lab.theory.rates import positive_roots
from tests.cases import FIGURE_1, FIGURE_2, THREE_LAYERS

MIXED = rl.Network(eta=-3, widths=(0.6, 0.4), kappas=(2.5,), J=11, g=0.7, f=0.4)
START = rl.State(R=0.4, V=-0.6)


def mixed_equations(state, f=0.4):
    (R, V), s2 = state, np.pi**2 - 2.5
    return np.array(
        [2 * V * R + 0.6 / np.pi + 0.4 / s2**0.5 - 0.7 * R, V**2 - s2 * R**2 - 3 + 11 * R + f]
    )


def test_fig1_has_a_node_a_saddle_and_a_focus():
    node, saddle, focus = points = rl.fixed_points(FIGURE_1)
    R = np.array([0.16362885, 0.57329409, 2.62676731])
    assert [point.R for point in points] == pytest.approx(R, abs=1e-8)
    assert [point.V for point in points] == pytest.approx(-(1 + 2**0.5) / np.pi / (2 * R))
    assert [point.stable for point in points] == [True, False, True]
    assert not node.eigenvalues.imag.any()
    assert saddle.eigenvalues[0].real < 0 < saddle.eigenvalues[1].real
    assert focus.eigenvalues.imag.all()


@pytest.mark.parametrize(("fold", "counts"), [(-13.025534, [1, 3]), (-5.976049, [3, 1])])
def test_fig1_gains_and_loses_a_pair_at_its_folds(fold, counts):
    assert [len(rl.fixed_points(replace(FIGURE_1, eta=fold + d))) for d in (-1e-6, 1e-6)] == counts


def test_fig2_loses_stability_at_its_hopf_point():
    (before,), (after,) = (
        rl.fixed_points(replace(FIGURE_2, eta=0.541923 + d)) for d in (-1e-6, 1e-6)
    )
    assert before.stable
    assert not after.stable
    assert after.eigenvalues.imag.all()


def test_fig2_limit_cycle():
    period = 3.285822
    R = rl.solve_rates(FIGURE_2, START, [0, *np.linspace(150, 150 + period, 4001)]).R[1:]
    assert R[-1] == pytest.approx(R[0], abs=1e-6)
    assert (R.min(), R.max(), R[1:].mean()) == pytest.approx(
        (0.102263, 0.694419, 0.251162), abs=1e-6
    )


def test_three_layer_rate():
    network = THREE_LAYERS
    (point,) = rl.fixed_points(network)
    reached = rl.solve_rates(network, START, [0, 60]).R[-1]
    assert (point.R, reached) == pytest.approx((0.884497, 0.884497), abs=1e-6)


def test_uncoupled_rate_is_the_mean_of_the_neurons_rates():
    law = rl.Lorentzian(-1.5, 0.7)
    mean = integrate.quad(lambda eta: np.sqrt(eta) / np.pi * law.pdf(eta), 0, np.inf)[0]
    assert [point.R for point in rl.fixed_points(rl.Network(-1.5, (0.7,)))] == pytest.approx([mean])


def test_fixed_points_and_eigenvalues_with_every_coupling():
    points = rl.fixed_points(MIXED)
    assert len(points) == 3
    for point in points:
        state = np.array([point.R, point.V])
        assert mixed_equations(state) == pytest.approx([0, 0], abs=1e-12)
        slopes = optimize.approx_fprime(state, mixed_equations)
        expected = np.sort(np.linalg.eigvals(slopes).astype(complex))
        assert point.eigenvalues == pytest.approx(expected, abs=1e-5)


def test_identical_neurons_are_silent_or_turn_for_ever():
    assert rl.fixed_points(rl.Network(-4, (0,))) == []
    (centre,) = rl.fixed_points(rl.Network(4, (0,)))
    assert (centre.R, centre.V, centre.stable) == (pytest.approx(2 / np.pi), 0, False)


@pytest.mark.parametrize(
    ("roots", "positive"),
    [([-2, 0, 3], [3]), ([1j, -1j], []), ([1e-9, 1, 1e9], None), ([1, 1 + 1e-6, 5], None)],
)
def test_positive_roots(roots, positive):
    expected = roots if positive is None else positive
    assert positive_roots(np.poly(roots)) == pytest.approx(expected, rel=1e-8, abs=0)


def test_an_uncoupled_transient_is_a_tangent():
    t = np.array([2, 2.01, 2.7, 3, 9])
    run = rl.solve_rates(rl.Network(eta=3, widths=(0.7,), f=-0.5), START, t)
    root = np.sqrt(2.5 + 0.7j)
    Z = root * np.tan(root * (t - 2) + np.arctan((-0.6 + 0.4j * np.pi) / root))
    assert run.V + 1j * np.pi * run.R == pytest.approx(Z, abs=1e-8)
    assert np.array_equal(run.t, t)


def test_a_driven_transient_with_every_coupling():
    def f(R, t):
        return 3 * np.sin(2 * t) - R**2

    t = np.linspace(-1, 5, 31)
    run = rl.solve_rates(replace(MIXED, f=f), START, t)
    expected = integrate.odeint(
        lambda y, t: mixed_equations(y, f(y[0], t)), [0.4, -0.6], t, rtol=1e-12, atol=1e-12
    )
    assert np.column_stack([run.R, run.V]) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("begin", [0, 1e6])
def test_a_brief_pulse_between_outputs_is_felt(begin):
    low = rl.fixed_points(FIGURE_1)[0]
    kicked = replace(FIGURE_1, f=lambda R, t: 1500 * (17 < t - begin < 17.002))
    run = rl.solve_rates(kicked, low, [begin, begin + 17.5])
    during = rl.solve_rates(replace(FIGURE_1, f=1500), low, [17, 17.002])
    after = rl.solve_rates(FIGURE_1, rl.State(during.R[-1], during.V[-1]), [17.002, 17.5])
    assert run.R[-1] == pytest.approx(after.R[-1], abs=1e-5)
    assert run.R[-1] > 1.5 * low.R


def test_a_rate_that_dies_away_is_never_negative():
    network = rl.Network(eta=-9, widths=(0,), f=lambda R, t: R**1.5)
    run = rl.solve_rates(network, START, np.linspace(0, 30, 301))
    assert run.R.min() >= 0
    assert (run.R[-1], run.V[-1]) == pytest.approx((0, -3), abs=1e-9)


def test_a_blow_up_says_when():
    with pytest.raises(rl.BlowUpError, match=r"t = 0\.785398") as caught:
        rl.solve_rates(rl.Network(eta=4, widths=(0,)), rl.State(0, 0), [0, 3])
    assert caught.value.time == pytest.approx(np.pi / 4)


def test_one_time_gives_the_start():
    run = rl.solve_rates(FIGURE_1, START, [3])
    assert (run.R.tolist(), run.V.tolist()) == ([0.4], [-0.6])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"network": FIGURE_1.ensemble()}, TypeError, r"^network .*rl\.Network"),
        ({"start": (1, 0)}, TypeError, r"^start .*rl\.State"),
        ({"start": rl.State(1e13, 0)}, ValueError, "^start must be smaller"),
        ({"t": 10}, ValueError, "^t must list"),
        ({"t": [0, 2, 1]}, ValueError, "^t must rise"),
        ({"rtol": 0}, ValueError, "^rtol must"),
        ({"network": replace(FIGURE_1, f=lambda R, t: np.nan)}, ValueError, "f returns at t = 0"),
        ({"network": replace(FIGURE_1, f=lambda R, t: 1j)}, TypeError, "f returns .* real"),
    ],
)
def test_a_mistake_names_its_argument(change, error, message):
    with pytest.raises(error, match=message):
        rl.solve_rates(**{"network": FIGURE_1, "start": START, "t": [0, 1], **change})


def test_fixed_points_need_a_network_with_a_constant_input():
    with pytest.raises(ValueError, match=r"^f must be a number"):
        rl.fixed_points(replace(FIGURE_1, f=lambda R, t: t))
    with pytest.raises(TypeError, match=r"^network must"):
        rl.fixed_points(FIGURE_1.ensemble())
