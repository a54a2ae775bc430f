"""Every solver takes what people really pass, and leaves it as it was."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import riccati_lab as rl

# These values are exact in float32, so every way of writing them means the same.
TIMES, POINTS = [2.0, 3.0, 5.0, 6.0], [1 + 2j, -1 + 1j, 3j]


def read_only(values):
    array = np.array(values)
    array.flags.writeable = False
    return array


def narrow(values):
    return np.array(values, np.complex64 if np.iscomplexobj(values) else np.float32)


def whole(values):
    return values if np.iscomplexobj(values) else np.array(values, np.int16)


ARRAYS = {
    "list": list,
    "tuple": tuple,
    "single precision": narrow,
    "integers": whole,
    "read-only": read_only,
    "strided": lambda values: np.repeat(values, 3)[::3],
    "reversed view": lambda values: np.array(values[::-1])[::-1],
}
NUMBERS = [int, np.int8, np.int64, np.float32, np.float64, np.array]


def network(number=float, array=tuple):
    return rl.Network(number(2), array([1.0, 2.0]), array([3.0]), J=number(4), g=number(1))


def ensemble(number=float):
    eta = rl.Lorentzian(number(2), number(1))
    return rl.Ensemble(eta, number(3), a=number(2), b=number(-1), f=lambda Z, t: number(2))


def state(number=float):
    return rl.State(number(2), number(-1))


def cloud(number=float):
    return rl.Ansatz(2j, number(0))


# Each takes a way to write numbers, a way to write arrays, and the times.
CALLS = {
    "solve_rates": lambda n, a, t: rl.solve_rates(network(n, a), state(n), t).R,
    "simulate_clusters": lambda n, a, t: (
        rl.simulate_clusters(network(n, a), state(n), t, a([9.0]), snapshots=a([t[1]])).snapshots
    ),
    "simulate_neurons": lambda n, a, t: (
        rl.simulate_neurons(
            network(n, a), state(n), t, a([50.0, 3.0]), rng=1, raster=a([40.0, 149.0])
        ).R
    ),
    "solve_reduced": lambda n, a, t: rl.solve_reduced(ensemble(n), cloud(n), t, pole=n(1)).Z,
    "solve_cloud": lambda n, a, t: rl.solve_cloud(ensemble(n), a(POINTS), t).Z,
    "solve_continuum": lambda n, a, t: (
        rl.solve_continuum(replace(ensemble(n), eta=a([3.0, -1.0])), cloud(n), t).Z
    ),
    "simulate_units": lambda n, a, t: rl.simulate_units(ensemble(n), a(POINTS), t, n(3)).Z,
    "fixed_points": lambda n, a, t: [point.R for point in rl.fixed_points(network(n, a))],
    "bifurcations": lambda n, a, t: [point.eta for point in rl.bifurcations(network(n, a))],
    "phase_diagram": lambda n, a, t: (
        rl.phase_diagram(network(n, a), "J", a([1.0, 30.0]), n(9)).cusp.eta
    ),
    "limit_cycle": lambda n, a, t: rl.limit_cycle(replace(network(n, a), g=n(4)), n(9)).R,
    "lyapunov_exponent": lambda n, a, t: rl.lyapunov_exponent(network(n, a), state(n), n(3), n(1)),
    "Lorentzian": lambda n, a, t: [
        ensemble(n).eta.pdf(a(TIMES)),
        ensemble(n).eta.quantiles(n(4)),
        ensemble(n).eta.sample(n(4), rng=0),
    ],
    "Ansatz": lambda n, a, t: [
        rl.Ansatz(n(1), n(2)).pdf(a(POINTS)),
        rl.Ansatz(n(1), n(2)).sample(n(3), rng=0),
    ],
}
TIMED = [name for name in CALLS if name.startswith(("solve", "simulate"))]


@pytest.mark.parametrize("name", CALLS)
def test_every_way_of_writing_the_arguments_gives_the_same_result(name):
    call = CALLS[name]
    expected = call(float, np.array, np.array(TIMES))
    assert np.size(expected)
    assert np.isfinite(expected).all()
    for number, array in zip([*NUMBERS, float], ARRAYS.values(), strict=True):
        np.testing.assert_array_equal(call(number, array, array(TIMES)), expected)


@pytest.mark.parametrize("name", CALLS)
def test_arguments_are_left_as_they_were(name):
    given = []

    def watched(values):
        given.append((np.array(values), values))
        return given[-1][0]

    CALLS[name](float, watched, watched(TIMES))
    for array, values in given:
        np.testing.assert_array_equal(array, values)
        assert array.flags.writeable


@pytest.mark.parametrize("name", TIMED)
def test_an_autonomous_model_does_not_mind_when_it_starts(name):
    late, early = (CALLS[name](float, list, np.add(TIMES, shift)) for shift in (0, -64))
    np.testing.assert_allclose(early, late, atol=0.05 if "neurons" in name else 1e-5)


def test_sizes_may_be_written_as_floats():
    assert rl.simulate_units(ensemble(), cloud(), [0, 0.01], n=1e4).z.shape == (10_000,)
    assert rl.simulate_clusters(network(), state(), [0, 0.01], [1e3]).r.shape == (1000,)


@pytest.mark.parametrize("n", [1, 17])
def test_identical_units_follow_every_theory(n):
    t = np.linspace(0, 3, 7)
    model = rl.Ensemble(rl.Lorentzian(1.5, 0), gamma=0.4, f=lambda Z, t: 0.7 * Z.imag)
    units = rl.simulate_units(model, cloud(), t, n)
    np.testing.assert_allclose(rl.solve_reduced(model, cloud(), t).Z, units.Z, atol=1e-4)
    np.testing.assert_allclose(rl.solve_continuum(model, cloud(), t).Z, units.Z, atol=1e-4)
    np.testing.assert_allclose(rl.solve_cloud(model, 2j, t).Z, units.Z, atol=1e-4)


def test_a_single_time_returns_the_start():
    assert rl.solve_rates(network(), state(), [3]).R == [2]
    assert rl.simulate_clusters(network(), state(), [3], [5]).R.tolist() == pytest.approx([2])
    assert rl.solve_reduced(ensemble(), cloud(), [3]).Z == [2j]
    assert rl.simulate_units(ensemble(), cloud(), [3], 5).Z == [2j]


def test_results_survive_the_trip_to_another_process():
    run = rl.simulate_neurons(network(), state(), [0, 1], (20, 3), rng=0, raster=[19])
    copy = pickle.loads(pickle.dumps(run))
    np.testing.assert_array_equal(copy.spikes.times, run.spikes.times)
    assert repr(copy).startswith("<neurons: 2 times from 0 to 1, ending at R = ")
