r"""The ansatz for every eta, coupled through a quadrature.

Eq. 5 is nonlinear, and its q darts towards infinity whenever a fast unit fires. It is solved here
through the linear equations behind it. A unit is a ratio :math:`z = n / d` with

.. math:: \dot n = b n / 2 + c d, \qquad \dot d = -a n - b d / 2 .

For two solutions that start at :math:`(q_0, 1)` and :math:`(\alpha_0, 0)`, Eq. 5 is solved by

.. math:: q = \frac{n_1 \bar d_1 + n_2 \bar d_2}{|d_1|^2 + |d_2|^2}, \qquad
          \alpha = \frac{|n_1 d_2 - n_2 d_1|}{|d_1|^2 + |d_2|^2} .
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Complexes, Floats
from ..errors import BlowUpError, ReductionError, ReductionWarning
from ..limits import require_memory
from ..models.distributions import Ansatz
from ..models.ensemble import Ensemble, GeneralEnsemble, checked_ensemble
from ..results import ContinuumResult
from . import quadrature
from .integrate import integrate


def solve_continuum(
    ensemble: Ensemble | GeneralEnsemble,
    ansatz: Ansatz,
    t: ArrayLike,
    *,
    nodes: int = 4000,
    cutoff: float | None = None,
    rtol: float = 1e-7,
) -> ContinuumResult:
    r"""Solve the exact equations of the infinite ensemble (Eqs. 5 and 6).

    .. math::

        \partial_t q &= a q^2 + b q + c - \bar a \alpha^2, \qquad
        \partial_t \alpha = \operatorname{Re}(2 a q + b)\, \alpha, \\
        Z &= \int g(\eta)\, q(\eta, t)\, d\eta

    They need no pole, so they hold for any distribution and any complex coefficients. The
    integral is a quadrature, and a second, coarser one estimates its error.

    Parameters
    ----------
    ensemble : Ensemble or GeneralEnsemble
        The model. An array ``eta`` counts as a distribution with equal weights.
    ansatz : Ansatz
        The starting density, the same for every :math:`\eta`.
    t : array
        Rising output times. The run starts at ``t[0]``.
    nodes : int
        The number of values of :math:`\eta`. Raise it if the error grows with time.
    cutoff : float, optional
        The distance from the median at which a heavy tail is cut off and extrapolated. Raise
        it, along with ``nodes``, if the error is largest at the start.
    rtol : float
        The relative tolerance of DOP853.

    Returns
    -------
    ContinuumResult
        With ``t``, ``Z``, its ``error``, and ``q`` and ``alpha`` at the nodes ``eta``.

    Warns
    -----
    ReductionWarning
        If the estimated error is more than a twentieth of the largest ``abs(Z)``, or of 1.
    """
    ensemble, t = checked_ensemble(ensemble), checks.times(t)
    checks.instance("ansatz", ansatz, Ansatz, "For an array of points, use solve_cloud.")
    nodes, rtol = checks.count("nodes", nodes, least=50), checks.tolerance("rtol", rtol)
    listed = isinstance(ensemble.eta, np.ndarray)
    require_memory("nodes or t", (len(ensemble.eta) if listed else nodes) * (64 * t.size + 2000))
    if cutoff is None:
        cutoff = _default_cutoff(ensemble, ansatz, t)
    cutoff = checks.positive("cutoff", cutoff)

    fine = _Continuum(ensemble, ansatz, *quadrature.rule(ensemble.eta, nodes, cutoff))
    stops = fine.stops(t)
    fields, q, alpha = fine.solve(t, stops, rtol)
    error = np.zeros(t.size)
    if not listed and len(fine.eta) > 1:
        coarse = _Continuum(
            ensemble, ansatz, *quadrature.rule(ensemble.eta, nodes // 2, cutoff / 2)
        )
        error = _envelope(np.abs(coarse.solve(t, stops, rtol)[0][0] - fields[0]))
    if error.max() > max(np.abs(fields[0]).max(), 1) / 20:
        warnings.warn(
            f"The quadrature error may reach {error.max():.2g}, at t = {t[error.argmax()]:.4g}. "
            "Raise nodes, or shorten t.",
            ReductionWarning,
            stacklevel=2,
        )
    return ContinuumResult(
        t, "continuum", fields[0], error, fine.eta.copy(), fine.weights, q, alpha, fields[1:]
    )


def _envelope(gap: Floats) -> Floats:
    """Take the largest of each gap and its neighbours: two runs can cross by chance."""
    padded = np.pad(gap, 2, mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 5).max(axis=1)


class _Continuum:
    """The equations on one set of nodes. A state holds n and d, for each of two solutions."""

    def __init__(
        self, ensemble: Ensemble | GeneralEnsemble, ansatz: Ansatz, eta: Floats, weights: Floats
    ) -> None:
        self.ensemble, self.ansatz, self.eta, self.weights = ensemble, ansatz, eta, weights
        self.eta.flags.writeable = False
        # Without a width, the second solution is zero and is left out.
        start = np.array([[ansatz.q, ansatz.alpha], [1, 0]])[:, : 2 if ansatz.alpha else 1]
        self.start = np.repeat(start[..., np.newaxis], len(eta), axis=2)

    def fields(self, n: Complexes, d: Complexes, time: float) -> list[complex]:
        """Return Z and any further mean fields."""
        q = _center(n, d)
        values = [q]
        for mean in getattr(self.ensemble, "means", ()):
            if not self.ansatz.alpha:
                values.append(checks.returned_each("means", mean(q), time, q.size))
            elif mean is np.reciprocal:
                values.append(_center(d, n))  # 1/z has an ansatz density too.
            else:
                raise ReductionError(
                    "means can be averaged over an ansatz with alpha > 0 only for np.reciprocal. "
                    "Start with alpha = 0, or use simulate_units."
                )
        fields = [complex((value * self.weights).sum()) for value in values]
        if not abs(sum(fields)) < 1e15:
            raise BlowUpError(time)
        return fields

    def coefficients(self, fields: list[complex], time: float) -> tuple[Any, ...]:
        """Return a, b and c at the nodes."""
        if isinstance(self.ensemble, GeneralEnsemble):
            return self.ensemble._coefficients(self.eta, fields, time)
        a, b, c = self.ensemble._coefficients(fields[0], time)
        return a, b, c + self.eta

    def stops(self, t: Floats) -> Floats:
        """Return the times at which an input peaks or jumps."""
        if isinstance(self.ensemble, GeneralEnsemble):
            fields = self.fields(self.start[0], self.start[1], t[0])
            return self.ensemble._survey(self.eta, fields, t).stops
        return self.ensemble._survey(self.ansatz.q, t).stops

    def solve(self, t: Floats, stops: Floats, rtol: float) -> tuple[Complexes, Complexes, Floats]:
        """Return the mean fields, q and alpha."""
        shape, size = self.start.shape, len(self.eta)

        def derivative(time: float, state: Complexes) -> Complexes:
            n, d = state.reshape(shape)
            a, b, c = self.coefficients(self.fields(n, d, time), time)
            return np.concatenate([b / 2 * n + c * d, -a * n - b / 2 * d], axis=None)

        def observe(time: float, state: Complexes) -> Complexes:
            n, d = state.reshape(shape)
            alpha = np.abs(n[0] * d[-1] - n[-1] * d[0]) / _norm(d) * bool(self.ansatz.alpha)
            return np.concatenate([_center(n, d), alpha, self.fields(n, d, time)])

        def rescale(state: Complexes) -> Complexes:
            columns = state.reshape(-1, size)
            return (columns / np.abs(columns).max(axis=0)).ravel()

        start = self.start.ravel()
        rows = integrate(derivative, start, t, stops, rtol, observe=observe, rescale=rescale)
        q, alpha, fields = np.split(rows, [size, 2 * size], axis=1)
        return fields.T.copy(), q.copy(), alpha.real.copy()


def _norm(d: Complexes) -> Floats:
    return (d.real**2 + d.imag**2).sum(axis=0)


def _center(n: Complexes, d: Complexes) -> Complexes:
    with np.errstate(divide="ignore"):
        return (n * d.conj()).sum(axis=0) * (1 / _norm(d))


def _default_cutoff(ensemble: Ensemble | GeneralEnsemble, ansatz: Ansatz, t: Floats) -> float:
    """Reach the units that turn many times faster than the typical one, and than the run ends."""
    parts = ensemble.eta if isinstance(ensemble.eta, tuple) else (ensemble.eta,)
    if not any(map(quadrature.has_density, parts)):
        return 1.0  # There is no tail to cut.
    centers, spreads = np.transpose([quadrature.center_and_spread(part) for part in parts])
    distances = spreads.max() * np.geomspace(1, 1e12, 161)

    def speed(distance: float) -> float:
        eta = centers + distance * np.array([[-1.0], [1.0]])
        probe = _Continuum(
            ensemble, ansatz, eta if len(parts) > 1 else eta[:, 0], np.array([0.5, 0.5])
        )
        a, b, c = probe.coefficients(probe.fields(probe.start[0], probe.start[1], t[0]), t[0])
        turning = np.sqrt(np.abs(a * c - b * b / 4)).max()
        return max(turning, np.abs(a * ansatz.q + b / 2).max(), np.abs(a).max() * ansatz.alpha)

    if all(not isinstance(part, quadrature.Lorentzian) for part in parts):
        tails = [quadrature.heterogeneity.inverse_cdf(part)([1e-12, 1 - 1e-12]) for part in parts]
        if (extent := np.abs(np.transpose(tails) - centers).max()) < 100 * spreads.max():
            return 2 * extent
    wanted = max(8 * speed(distances[0]), 50 / (t[-1] - t[0] or 1))
    return next((x for x in distances[28:] if speed(x) > wanted), 1e3 * distances[0])
