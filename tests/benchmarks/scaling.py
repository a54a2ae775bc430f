"""How the library's own time and memory depend on size, threads and a warm cache."""

import resource
import subprocess
import sys
from functools import partial

import numpy as np

import riccati_lab as rl
from tests.cases import FIGURE_1

from .measure import best_time, timed

HIGH_RATE, STEP = rl.fixed_points(FIGURE_1)[-1], 1e-3


def simulation(kind, n, steps):
    """A call that steps Fig. 1's network, as `n` units or as clusters of 1000 neurons."""
    t = [0, steps * STEP]
    if kind == "neurons":
        sizes = (1000, max(n // 1000, 1))
        return partial(rl.simulate_neurons, FIGURE_1, HIGH_RATE, t, sizes, rng=0, dt=STEP)
    start = rl.Ansatz(complex(HIGH_RATE.V, FIGURE_1.s * HIGH_RATE.R), 0.1)
    return partial(rl.simulate_units, FIGURE_1.ensemble(), start, t, n, rng=0, dt=STEP)


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def cost(kind, n):
    """Nanoseconds per member and step, with the set-up taken out, and the process's memory."""
    steps = int(np.clip(5e8 / n, 200, 20_000))
    setup, whole = (best_time(simulation(kind, n, count)) for count in (1, steps + 1))
    return {"ns": (whole - setup) / steps / n * 1e9, "setup": setup, "MB": peak_megabytes()}


def first_call(kind):
    """The seconds of a tiny run: compiling, or loading from the cache."""
    return timed(simulation(kind, 1000, 1))[0]


def import_time():
    """The seconds to start Python and import the library."""
    return best_time(partial(subprocess.check_call, [sys.executable, "-c", "import riccati_lab"]))
