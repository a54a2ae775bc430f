"""Animations with play and pause."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from riccati_lab.display.captions import captioned, check_texts, publish
from riccati_lab.display.pictures import FRAME_DPI, render
from riccati_lab.display.player import Control, check_frame_count, player


def animate(
    function: Callable[[int], Figure],
    times: ArrayLike,
    *,
    caption: str,
    alt: str,
    fps: float = 10,
) -> None:
    """Display an animation, with a button to play and pause and a slider over time.

    Parameters
    ----------
    function : callable
        Takes an index into `times`, and returns a new Figure. Fix its axis limits.
    times : array_like
        The time of each frame, such as a result's ``snapshot_times``.
    caption, alt : str
        As in `show`.
    fps : float
        Frames per second.
    """
    check_texts(caption, alt)
    times = np.asarray(times, dtype=float)
    if times.ndim != 1 or times.size < 2:
        raise ValueError(f"times must list two or more times, got shape {times.shape}")
    if not 0 < fps <= 60:
        raise ValueError(f"fps must be above 0 and at most 60, got {fps}")
    controls = [Control("t", times.tolist())]
    check_frame_count(controls, "times")

    first = function(0)
    frames = [render(first, FRAME_DPI)]
    for k in range(1, times.size):
        fig = function(k)
        if isinstance(fig, Figure) and len(fig.axes) == len(first.axes):
            # Reusing the first layout halves the work, and keeps the panels from jittering.
            fig.set_layout_engine("none")
            for ax, model in zip(fig.axes, first.axes, strict=True):
                ax.set_position(model.get_position(original=True))
        frames.append(render(fig, FRAME_DPI))
    publish(captioned(player(frames, controls, alt, fps), caption), alt)
