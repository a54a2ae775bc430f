"""Fig. 1's ensemble, against SciPy and Diffrax at an equal error in Z."""

from functools import partial

import numba
import numpy as np
from scipy.integrate import solve_ivp

import riccati_lab as rl
from tests.cases import FIGURE_1

from .measure import median_times, timed

N, TARGET, SEEDS = 10_000, 1e-3, (0, 1, 2)
TOLERANCES = [10 ** (-k / 3) for k in range(10, 31)]
T = np.linspace(0, 10, 1001)
ENSEMBLE = FIGURE_1.ensemble()
CONSTANT = ENSEMBLE.eta.quantiles(N, "paper") + 1j * ENSEMBLE.gamma
GAIN = FIGURE_1.J / FIGURE_1.s


def with_library(z, tol):
    return rl.simulate_units(ENSEMBLE, z, T, quantiles="paper", tol=tol).Z


@numba.njit(fastmath={"reassoc", "contract"})
def derivative(time, z, constant):
    coupling = GAIN * z.imag.sum() / z.size
    return z * z + constant + coupling


def with_scipy(method, z, tol):
    with np.errstate(all="ignore"):
        run = solve_ivp(derivative, T[[0, -1]], z, method, T, args=(CONSTANT,), rtol=tol, atol=tol)
    return run.y.mean(axis=0) if run.success else np.full(T.size, np.inf)


def diffrax_solver(method):
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def field(time, state, _):
        x, y = state
        return x * x - y * y + CONSTANT.real + GAIN * y.mean(), 2 * x * y + ENSEMBLE.gamma

    @jax.jit
    def solve(x, y, tol):
        return diffrax.diffeqsolve(
            diffrax.ODETerm(field),
            getattr(diffrax, method)(),
            T[0],
            T[-1],
            None,
            (x, y),
            saveat=diffrax.SaveAt(
                ts=jnp.asarray(T), fn=lambda _, s, __: s[0].mean() + 1j * s[1].mean()
            ),
            stepsize_controller=diffrax.PIDController(rtol=tol, atol=tol),
            adjoint=diffrax.ForwardMode(),
            max_steps=100_000,
            throw=False,
        ).ys

    return lambda z, tol: np.asarray(solve(z.real, z.imag, tol))


def loosest(solver, z, reference):
    """The solver at the loosest tolerance that meets the target, and its error there."""
    for tol in TOLERANCES:
        if (error := np.abs(solver(z, tol) - reference).max()) <= TARGET:
            return partial(solver, z, tol), error
    raise RuntimeError("No tolerance meets the target.")


def compare():
    """For each solver: the time on each start, the largest error, and the time to compile."""
    solvers = {"riccati_lab": with_library}
    solvers |= {f"SciPy {method}": partial(with_scipy, method) for method in ("RK45", "DOP853")}
    solvers |= {f"Diffrax {method}": diffrax_solver(method) for method in ("Tsit5", "Dopri8")}
    starts = [rl.Ansatz(-1 + 10j, 0.5).sample(N, rng=seed) for seed in SEEDS]
    rows = {}
    for name, solver in solvers.items():
        first, second = (timed(partial(solver, starts[0], TOLERANCES[3]))[0] for _ in range(2))
        rows[name] = {"seconds": [], "error": 0.0, "compile": max(first - second, 0)}
    for z in starts:
        reference = with_scipy("DOP853", z, 1e-9)
        runs, errors = zip(
            *[loosest(solver, z, reference) for solver in solvers.values()], strict=True
        )
        for row, seconds, error in zip(
            rows.values(), median_times(*runs, rounds=3), errors, strict=True
        ):
            row["seconds"].append(seconds)
            row["error"] = max(row["error"], error)
    return rows
