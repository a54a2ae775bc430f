"""Simulated clusters against SciPy on their real equations, and against the paper's values."""

import numpy as np
import pytest

import riccati_lab as rl
from tests.cases import FIGURE_2, FIGURE_2_PERIOD, THREE_LAYERS, dop853, order, period

START = rl.State(R=0.6, V=-0.4)


def network(depth):
    return rl.Network(
        eta=1.4,
        widths=(0.7, 0.4, 0.3, 0.2)[:depth],
        kappas=(2.5, -1.5, 3)[: depth - 1],
        J=1.7,
        g=0.6,
        f=lambda R, t: 0.8 * np.sin(2 * t) - 0.3 * R * R,
        noise=0.15,
    )


def reference(net, t, sizes, phi=None):
    """Rates and voltages from Eqs. 16 and 20, with the outermost level on the first axis."""
    eta = np.array(net.eta)
    for width, size in reversed(list(zip(net.widths[1:], sizes, strict=True))):
        eta = eta[..., np.newaxis] + rl.Lorentzian(0, width).quantiles(size)

    def derivative(time, state):
        r, v = state.reshape(2, *eta.shape)
        coupling = [
            kappa * r.mean(axis=tuple(range(r.ndim - level, r.ndim)), keepdims=True) ** 2
            for level, kappa in enumerate(net.kappas)
        ]
        if phi:
            coupling[0] = phi(r)
        drive = eta + sum(coupling) + net.J * r.mean() + net.f(r.mean(), time)
        return np.ravel(
            [
                2 * r * v + (net.widths[0] + net.noise) / np.pi - net.g * r,
                v * v - np.pi**2 * r * r + drive + net.g * (v.mean() - v),
            ]
        )

    return dop853(derivative, np.repeat([START.R, START.V], eta.size), t).reshape(2, eta.size, -1)


@pytest.mark.parametrize("sizes", [(), (1,), (30,), (7, 5), (1, 6), (5, 4, 3)], ids=str)
def test_every_depth_agrees_with_dop853(sizes):
    net, t = network(len(sizes) + 1), np.geomspace(0.5, 5, 12)
    run = rl.simulate_clusters(net, START, t, sizes, snapshots=t[4:5])
    r, v = reference(net, t, sizes)
    np.testing.assert_allclose([run.R, run.V], [r.mean(axis=0), v.mean(axis=0)], atol=2e-5)
    np.testing.assert_allclose([run.r, run.v], [r[:, -1], v[:, -1]], atol=2e-4)
    np.testing.assert_allclose(run.snapshots[0], v[:, 4] + 1j * r[:, 4], atol=2e-4)


@pytest.mark.parametrize("sizes", [(20,), (6, 4)], ids=str)
def test_any_coupling_function_agrees_with_dop853(sizes):
    net, t = network(len(sizes) + 1), np.linspace(0, 4, 9)
    run = rl.simulate_clusters(net, START, t, sizes, phi=lambda r: 3 * np.tanh(r))
    r, _ = reference(net, t, sizes, phi=lambda r: 3 * np.tanh(r))
    np.testing.assert_allclose(run.R, r.mean(axis=0), atol=2e-5)


def test_nested_clusters_converge_at_second_order():
    net, t, steps = network(3), np.linspace(0, 2, 5), [0.02, 0.01, 0.005]
    exact = reference(net, t, (7, 5))[0].mean(axis=0)
    runs = [rl.simulate_clusters(net, START, t, (7, 5), dt=dt) for dt in steps]
    assert order(steps, [np.abs(run.R - exact).max() for run in runs]) == pytest.approx(2, abs=0.1)


def figure_2_period(n, rule):
    t = np.linspace(0, 120, 6001)
    return period(rl.simulate_clusters(FIGURE_2, rl.State(0.2, 0), t, (n,), quantiles=rule), 60)


def test_figure_2_has_the_period_of_the_theory():
    assert figure_2_period(8000, "balanced") == pytest.approx(FIGURE_2_PERIOD, rel=2e-3)


@pytest.mark.parametrize(
    ("n", "rule", "expected", "rounding"),
    [(500, "paper", 3.19, 5e-3), (8000, "paper", 3.259, 1e-3), (500, "balanced", 3.282, 1e-3)],
)
def test_finite_ensembles_have_their_reference_periods(n, rule, expected, rounding):
    assert figure_2_period(n, rule) == pytest.approx(expected, abs=rounding)


def test_three_layers_have_their_reference_rate():
    run = rl.simulate_clusters(
        THREE_LAYERS, rl.State(0.88, -0.2), np.linspace(0, 30, 301), (150, 150)
    )
    assert run.R[150:].mean() == pytest.approx(0.877, abs=1e-3)
