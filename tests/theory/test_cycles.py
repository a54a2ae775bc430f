"""Limit cycles, against reference values, a plain long integration and the laws near their ends."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import riccati_lab as rl
from tests.cases import FIGURE_2

MIXED = rl.Network(eta=-0.805, widths=(0.8, 0.4), kappas=(3,), J=5, g=1.5)


def settle(network, start, duration):
    """The period, the extremes and the mean of R on the last lap of a long run."""

    def field(_, state):
        R, V, _ = state
        drive = network.eta + network.f + network.J * R
        return 2 * V * R + network.D - network.g * R, V**2 - (network.s * R) ** 2 + drive, R

    def turn(time, state):
        return field(time, state)[0]

    run = solve_ivp(field, (0, duration), [*start, 0], "DOP853", events=turn, rtol=1e-9, atol=1e-12)
    times, (R, _, area) = run.t_events[0][-3:], run.y_events[0][-3:].T
    period = times[2] - times[0]
    return period, R.min(), R.max(), (area[2] - area[0]) / period


def measures(cycle):
    return cycle.period, cycle.R_min, cycle.R_max, cycle.R_mean


def test_the_cycle_of_fig_2():
    cycle = rl.limit_cycle(FIGURE_2)
    assert measures(cycle) == pytest.approx((3.285822, 0.102263, 0.694419, 0.251162), abs=1e-6)
    assert "period 3.285822" in repr(cycle)


def test_the_orbit_is_one_closed_lap_from_the_peak():
    cycle = rl.limit_cycle(FIGURE_2, points=1e3)
    assert cycle.is_theory
    assert cycle.t == pytest.approx(np.linspace(0, cycle.period, 1000))
    assert (cycle.R[-1], cycle.V[-1]) == pytest.approx((cycle.R[0], cycle.V[0]), abs=1e-8)
    assert cycle.R[0] == cycle.R_max
    assert cycle.R[:-1].mean() == pytest.approx(cycle.R_mean, rel=1e-8)


@pytest.mark.parametrize(
    ("network", "start", "duration"),
    [
        (rl.Network(2, (0.7,), J=-3, g=2.6), (0.3, 0), 60),
        (rl.Network(0.5, (0.3, 0.2, 0.1), (2, -3), J=1.5, g=2, f=0.4, noise=0.2), (0.3, 0), 60),
        (replace(MIXED, eta=2, g=5), (0.3, 0), 20),
        (MIXED, (0.65, 0.44), 500),
    ],
    ids=["inhibited", "deep and noisy", "sharp volleys", "beside a state of rest"],
)
def test_a_long_run_settles_on_the_cycle(network, start, duration):
    expected = settle(network, start, duration)
    assert measures(rl.limit_cycle(network)) == pytest.approx(expected, rel=1e-5)


def test_the_cycle_is_born_with_the_hopf_frequency_and_grows_as_a_square_root():
    (hopf,) = rl.bifurcations(FIGURE_2)
    near, far = (rl.limit_cycle(replace(FIGURE_2, eta=hopf.eta + step)) for step in (1e-6, 1e-4))
    assert near.period == pytest.approx(np.pi / hopf.eta**0.5, rel=1e-5)
    assert (far.R_max - far.R_min) / (near.R_max - near.R_min) == pytest.approx(10, rel=2e-3)


def test_the_period_diverges_as_an_inverse_square_root_at_a_fold_on_the_cycle():
    network = replace(MIXED, J=2, g=4)
    fold = rl.bifurcations(network)[-1]
    near, far = (rl.limit_cycle(replace(network, eta=fold.eta + step)) for step in (4e-4, 16e-4))
    assert near.period / far.period == pytest.approx(2, rel=0.01)


def test_the_cycle_scales_with_the_units_of_time():
    fast = rl.Network(eta=1e4, widths=(5e3, 5e3), kappas=FIGURE_2.kappas, g=250)
    expected = np.array(measures(rl.limit_cycle(FIGURE_2))) * [0.01, 100, 100, 100]
    assert measures(rl.limit_cycle(fast)) == pytest.approx(expected, rel=1e-7)


def test_past_the_homoclinic_curve_every_start_comes_to_rest():
    network = replace(MIXED, eta=-0.19, J=2, g=2.4)
    rest, _, source = rl.fixed_points(network)
    run = rl.solve_rates(network, rl.State(1.01 * source.R, source.V), [0, 200])
    assert run.R[-1] == pytest.approx(rest.R)
    with pytest.raises(ValueError, match="homoclinic"):
        rl.limit_cycle(network)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (replace(FIGURE_2, eta=0.5), "no limit cycle"),
        (replace(FIGURE_2, g=0, J=16, eta=-3), "no limit cycle"),
        (replace(FIGURE_2, widths=(0, 0)), "positive width"),
        (
            replace(FIGURE_2, eta=rl.bifurcations(FIGURE_2)[0].eta + 1e-11),
            "too near its Hopf point",
        ),
        (replace(FIGURE_2, f=lambda R, t: t), "^f must be a number"),
    ],
)
def test_a_network_without_a_cycle_is_refused_with_the_reason(network, message):
    with pytest.raises(ValueError, match=message):
        rl.limit_cycle(network)


def test_an_error_names_the_argument():
    with pytest.raises(TypeError, match=r"^network "):
        rl.limit_cycle(FIGURE_2.ensemble())
    with pytest.raises(ValueError, match=r"^points "):
        rl.limit_cycle(FIGURE_2, points=1)
