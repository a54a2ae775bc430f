"""Properties that hold over wide ranges of parameters."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import riccati_lab as rl

T = np.linspace(0, 2, 9)


def between(low, high):
    return st.floats(low, high, allow_subnormal=False)


def complexes(size):
    return st.builds(complex, between(-size, size), between(-size, size))


@st.composite
def networks(draw, depths=(1, 4)):
    depth = draw(st.integers(*depths))
    return rl.Network(
        eta=draw(between(-50, 50)),
        widths=[draw(between(0.02, 10)) for _ in range(depth)],
        kappas=[draw(between(-20, 2.9)) for _ in range(depth - 1)],
        J=draw(between(-20, 20)),
        g=draw(between(0, 3)),
    )


states = st.builds(rl.State, between(0.01, 5), between(-5, 5))


def cross_ratio(z):
    return (z[0] - z[2]) * (z[1] - z[3]) / ((z[0] - z[3]) * (z[1] - z[2]))


@given(between(-5, 5), between(0.1, 3), between(0.2, 2), between(-1, 1), complexes(1))
def test_identical_units_keep_their_cross_ratio(eta, gamma, a, b, gain):
    ensemble = rl.Ensemble(
        rl.Lorentzian(eta, 0),
        gamma,
        a=lambda Z, t: a * (1 + 0.4j * np.sin(t)),
        b=lambda Z, t: b * np.cos(t) + 0.2j * Z / (1 + abs(Z)),
        f=lambda Z, t: gain * Z / (1 + abs(Z)),
    )
    z = np.array([1j, 1 + 2j, -1.5 + 0.5j, 0.3 + 3j])
    run = rl.simulate_units(ensemble, z, [0, 1])
    assert not np.allclose(run.z, z)
    np.testing.assert_allclose(cross_ratio(run.z), cross_ratio(z), rtol=1e-7)


@given(networks(), states)
def test_rates_stay_positive(network, start):
    sizes = [3] * len(network.kappas)
    clusters = rl.simulate_clusters(network, start, T, sizes, snapshots=T, tol=1e-5)
    assert (clusters.snapshots.imag > 0).all()
    assert (rl.solve_rates(network, start, T).R > 0).all()
    assert all(point.R > 0 for point in rl.fixed_points(network))


@given(networks(), states)
def test_uncoupled_levels_add_their_widths(network, start):
    nested = replace(network, kappas=[0] * len(network.kappas))
    flat = replace(network, widths=[sum(network.widths)], kappas=())
    one, other = (rl.solve_rates(net, start, T) for net in (nested, flat))
    np.testing.assert_allclose([one.R, one.V], [other.R, other.V], rtol=1e-5, atol=1e-7)


@given(networks(depths=(2, 4)), states)
def test_any_network_rescales_to_one_population(network, start):
    scales = np.sqrt(np.pi**2 - np.cumsum([0, *network.kappas]))
    s, D = scales[-1], np.sum(network.widths / scales)
    plain = rl.Network(network.eta, [s * D], J=network.J * np.pi / s, g=network.g)
    nested = rl.solve_rates(network, start, T)
    single = rl.solve_rates(plain, rl.State(start.R * s / np.pi, start.V), T)
    np.testing.assert_allclose(single.R, nested.R * s / np.pi, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(single.V, nested.V, rtol=1e-5, atol=1e-5)


@given(networks(), states)
def test_the_three_odes_of_a_point_are_the_rate_equations(network, start):
    point = rl.Ansatz(complex(start.V, network.s * start.R), 0)
    rates = rl.solve_rates(network, start, T)
    Z = rl.solve_reduced(network.ensemble(), point, T).Z
    np.testing.assert_allclose(Z, rates.V + 1j * network.s * rates.R, rtol=1e-5, atol=1e-7)
