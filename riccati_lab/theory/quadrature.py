r"""Nodes and weights for a mean over eta, of a function that grows and oscillates like its root.

The nodes are evenly spaced near the median, and evenly in :math:`\sqrt{|\eta|}` further out. A
heavy tail is faded out smoothly, which lets its oscillations cancel. What does not oscillate there
is a series in :math:`1 / \sqrt{|\eta|}`, and the last weights are adjusted to integrate its first
terms over the whole tail. That amounts to extrapolating to an infinite cut-off.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import Floats
from ..errors import ReductionError
from ..models import heterogeneity
from ..models.distributions import Lorentzian

NEGLIGIBLE = 1e-12
TAIL_POWERS = np.array([1.0, 0.0, -1.0])


def center_and_spread(eta: Any) -> tuple[float, float]:
    """Return the median and half the interquartile range of a univariate distribution."""
    if isinstance(eta, Lorentzian):
        return eta.center, eta.width
    low, median, high = heterogeneity.inverse_cdf(eta)([0.25, 0.5, 0.75])
    return float(median), float(high - low) / 2


def has_density(eta: Any) -> bool:
    """Tell whether ``eta`` is one continuous real variable."""
    if isinstance(eta, Lorentzian):
        return eta.width > 0
    if heterogeneity.inverse_cdf(eta) is None or not hasattr(eta, "pdf"):
        return False
    return bool(np.isfinite(eta.pdf(heterogeneity.inverse_cdf(eta)(0.4321))))


def rule(eta: Any, nodes: int, cutoff: float) -> tuple[Floats, Floats]:
    """Return about ``nodes`` values of eta within ``cutoff`` of its median, and their weights."""
    if isinstance(eta, tuple):
        each = max(2, round(nodes ** (1 / len(eta))))
        values, weights = zip(*(rule(part, each, cutoff) for part in eta), strict=True)
        grid = np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(eta))
        return grid, np.prod(np.meshgrid(*weights, indexing="ij"), axis=0).ravel()
    if has_density(eta):
        return _continuous_rule(eta, nodes, cutoff)
    drawn = heterogeneity.draw(eta, nodes, "balanced", np.random.default_rng(nodes))
    if isinstance(eta, np.ndarray):
        return drawn, np.full(len(drawn), 1 / len(drawn))
    distinct, counts = np.unique(drawn, axis=0, return_counts=True)
    return distinct, counts / nodes


def _continuous_rule(eta: Any, nodes: int, cutoff: float) -> tuple[Floats, Floats]:
    center, spread = center_and_spread(eta)
    if isinstance(eta, Lorentzian):
        extent, bounded = np.array([-np.inf, np.inf]), False
    else:
        extent = heterogeneity.inverse_cdf(eta)([NEGLIGIBLE, 1 - NEGLIGIBLE]) - center
        bounded = bool(np.isfinite(eta.support()).any())

    # eta = center + spread * u * sqrt(1 + u²), at evenly spaced u.
    x = np.clip(extent, -cutoff, cutoff) / spread
    first, last = np.sign(x) * np.sqrt(np.hypot(0.5, x) - 0.5)
    edges = np.linspace(first, last, nodes + 1)
    u = (edges[1:] + edges[:-1]) / 2
    offsets = spread * u * np.hypot(1, u)
    if bounded:  # The density may jump or diverge at the end of its support.
        weights = np.diff(eta.cdf(center + spread * edges * np.hypot(1, edges)))
    else:
        stretch = spread * (1 + 2 * u**2) / np.hypot(1, u)
        weights = eta.pdf(center + offsets) * stretch * (edges[1] - edges[0])

    for side in np.sign(extent[np.abs(extent) > cutoff]):
        outer = side * offsets > cutoff / 9
        depth = np.sqrt(side * offsets[outer] / cutoff)
        weights[outer] = _fold_tail(eta, center, side * cutoff, depth, weights[outer])
    return center + offsets, weights / weights.sum()


def _fold_tail(eta: Any, center: float, cutoff: float, depth: Floats, weights: Floats) -> Floats:
    """Fade the weights out, and give them the moments of all that was removed.

    ``depth`` is the root of the distance from the centre, as a fraction of that at the cut-off.
    """
    # Gauss's rule in 1/depth covers the tail beyond the cut-off.
    points, shares = np.polynomial.legendre.leggauss(48)
    far = 2 / (points + 1)
    far_weights = shares * abs(cutoff) * far**3 * eta.pdf(center + cutoff * far**2)
    if far_weights[0] * far[0] > 0.05 * (far_weights @ far) > 0:
        raise ReductionError(
            "eta has so heavy a tail that the mean of its square root, and with it the mean "
            "field, does not converge. Use a lighter tail, or simulate_units for a finite size."
        )
    across = (3 * depth - 1) / 2
    lost = weights * (across - np.sin(2 * np.pi * across) / (2 * np.pi))
    powers = depth ** TAIL_POWERS[:, np.newaxis]
    moments = powers @ lost + far ** TAIL_POWERS[:, np.newaxis] @ far_weights
    shapes = powers * weights * np.sin(np.pi * across) ** 4
    amounts = np.linalg.lstsq(powers @ shapes.T, moments, rcond=None)[0]
    return weights - lost + amounts @ shapes
