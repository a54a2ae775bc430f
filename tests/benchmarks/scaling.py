"""How the library's own time and memory depend on size, threads and a warm cache."""

import resource
import subprocess
import sys
from functools import partial

import numba
import numpy as np

import riccati_lab as rl
from tests.cases import FIGURE_1

from .measure import median_times, timed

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


def on_threads(threads, run):
    numba.config.NUMBA_NUM_THREADS = threads
    run()


def cost(kind, n):
    """Nanoseconds per member and step on one and two threads, less the set-up, and the memory."""
    steps = int(np.clip(3e8 / n, 200, 20_000))
    brief, long = simulation(kind, n, 1), simulation(kind, n, steps + 1)
    brief()
    setup, *runs = median_times(brief, *[partial(on_threads, k, long) for k in (1, 2)], rounds=11)
    ns = [(seconds - setup) / steps / n * 1e9 for seconds in runs]
    return {"ns": ns, "setup": setup, "MB": peak_megabytes()}


def first_call(kind):
    """The seconds of a tiny run: compiling, or loading from the cache."""
    return timed(simulation(kind, 1000, 1))[0]


def import_time():
    """The seconds to start Python and import the library."""
    command = [sys.executable, "-c", "import riccati_lab"]
    return median_times(partial(subprocess.check_call, command))[0]
