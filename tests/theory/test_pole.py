"""The pole rule, against simulated units, and its refusals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import riccati_lab as rl

BASE = rl.Ensemble(rl.Lorentzian(1, 0.5), gamma=1)
T = np.linspace(0, 6, 61)


def reduced(ensemble, q, t=T, pole=None):
    return rl.solve_reduced(ensemble, rl.Ansatz(q, 0), t, pole)


def cloud(ensemble, q, t=T):
    return rl.solve_cloud(ensemble, [q], t)


def gaps(ensemble, q):
    """For each forced pole, the mean distance from simulated units."""
    units = rl.simulate_units(ensemble, np.full(10_000, q), T, dt=0.004)
    return {pole: abs(reduced(ensemble, q, pole=pole).Z - units.Z).mean() for pole in (1, -1)}


@pytest.mark.parametrize(
    ("change", "q", "pole"),
    [
        ({}, 1j, 1),
        ({"gamma": -1}, -1j, -1),
        ({"f": -1.7j}, -1j, -1),
        ({"a": 2.5}, 1j, 1),
        ({"a": -0.7}, 1j, 1),
        ({"a": -0.7, "gamma": -1}, -1j, -1),
        ({"b": -1 + 1j, "gamma": -0.2}, 1j, 1),
        ({"b": -1 - 1j, "gamma": 0.2}, -1j, -1),
        ({"b": -1 + 1j, "gamma": 0.2, "a": -0.7}, -1j, -1),
        ({"f": lambda Z, t: 0.5j * np.cos(t)}, 1j, 1),
        ({"gamma": 0}, 1j, 1),
        ({"gamma": 0}, -1j, -1),
        # The flow runs along the line Im z = 0.5, so the start's side decides.
        ({"b": -0.6 - 1j, "gamma": 0.3}, 1.5j, 1),
        ({"b": -0.6 - 1j, "gamma": 0.3}, 0.1j, -1),
        # The line outruns the flow, and overturns the sign of gamma.
        ({"b": lambda Z, t: -1.2j * t, "gamma": 0.2}, -1j, -1),
        ({"a": lambda Z, t: 1.05 - t / 2}, 1j, 1),
    ],
)
def test_the_chosen_pole_follows_units_and_the_other_does_not(change, q, pole):
    ensemble = replace(BASE, **change)
    gap = gaps(ensemble, q)
    assert reduced(ensemble, q).pole == pole
    assert gap[pole] < 0.1  # the ripple of this many units, when nothing damps them
    assert gap[-pole] > 5 * gap[pole]


@pytest.mark.parametrize("solver", [reduced, cloud])
@pytest.mark.parametrize(
    ("change", "time"),
    [
        ({"f": lambda Z, t: 2j * np.cos(t)}, 2 * np.pi / 3),
        ({"f": lambda Z, t: -3j * (4 < t < 4.002)}, 4),
        ({"b": lambda Z, t: -0.4j * t**2}, 2.5),
        ({"a": lambda Z, t: np.cos(t), "b": 0.8j}, np.pi / 2),
    ],
    ids=["cosine", "brief pulse", "accelerating line", "line through infinity"],
)
def test_a_change_of_sign_is_refused_with_its_time(solver, change, time):
    ensemble = replace(BASE, **change)
    with pytest.raises(rl.ReductionError, match=r"changes sign at t = .*simulate_units") as caught:
        solver(ensemble, 1j, [0, 6])
    assert caught.value.time == pytest.approx(time, abs=1e-4)
    assert np.isfinite(solver(ensemble, 1j, [0, time - 0.01]).Z).all()


def test_a_change_of_sign_through_the_mean_field_is_found():
    ensemble = replace(BASE, f=lambda Z, t: -1j * (Z.real + 0.5))
    with pytest.raises(rl.ReductionError) as caught:
        reduced(ensemble, 0.2j)
    Z = reduced(ensemble, 0.2j, [0, caught.value.time], pole=1).Z[-1]
    assert Z.real == pytest.approx(0.5)


def test_a_line_that_moves_with_the_mean_field_counts_its_speed():
    # The line is at Re Z / 2, which rises at a speed near 2 and outruns gamma.
    ensemble = replace(BASE, eta=rl.Lorentzian(4, 0.5), b=lambda Z, t: -1j * Z.real)
    assert reduced(ensemble, -0.1j, [0, 0.01]).pole == -1
    assert reduced(replace(ensemble, gamma=3), 0.1j, [0, 0.01]).pole == 1


def test_after_a_change_of_sign_neither_pole_follows_units():
    assert min(gaps(replace(BASE, f=lambda Z, t: 2j * np.cos(t)), 1j).values()) > 0.2


def test_identical_units_need_no_pole():
    ensemble = rl.Ensemble(rl.Lorentzian(1, 0), gamma=1, f=lambda Z, t: 2j * np.cos(t))
    assert np.array_equal(reduced(ensemble, -1j).Z, reduced(ensemble, -1j, pole=1).Z)


def test_a_wide_cloud_that_no_flow_lifts_warns():
    with pytest.warns(rl.ReductionWarning, match="never fades"):
        rl.solve_reduced(rl.Ensemble(rl.Lorentzian(1, 0.5)), rl.Ansatz(1.2j, 1.5), [0, 3])


def test_a_start_on_the_wrong_side_warns_and_keeps_the_attractor():
    with pytest.warns(rl.ReductionWarning, match="outside the pole's half-plane") as caught:
        run = reduced(BASE, -1j, [0, 40])
    assert caught[0].filename == __file__
    assert run.Z[-1] == pytest.approx(1j * np.sqrt(1 + 1.5j))


@pytest.mark.parametrize("solver", [reduced, cloud])
@pytest.mark.parametrize(
    ("ensemble", "message"),
    [
        (replace(BASE, a=1 + 0.1j), "a must be real"),
        (replace(BASE, a=0), "a must be real and not zero"),
        (replace(BASE, a=lambda Z, t: 1 + 1j * (t > 2)), "a must be real .* t = 2"),
        (replace(BASE, eta=stats.norm()), r"eta must be an rl\.Lorentzian"),
        (replace(BASE, eta=[1, 2]), r"eta must be an rl\.Lorentzian"),
        (rl.GeneralEnsemble(BASE.eta), "ensemble is a GeneralEnsemble"),
    ],
)
def test_a_model_that_does_not_reduce_is_sent_elsewhere(solver, ensemble, message):
    with pytest.raises(rl.ReductionError, match=f"^{message}.*solve_continuum or simulate_units"):
        solver(ensemble, 1j)


@pytest.mark.parametrize("pole", [0, 2, "upper", np.nan])
def test_a_forced_pole_must_be_a_sign(pole):
    with pytest.raises((TypeError, ValueError), match=r"^pole must"):
        reduced(BASE, 1j, pole=pole)
