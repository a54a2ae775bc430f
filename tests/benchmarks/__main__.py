"""Run every benchmark, and write book/reference/benchmarks.md."""

import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path
from string import Template

from . import neurons, scaling, units
from .measure import isolated

HERE = Path(__file__).parent
KINDS = ("units", "neurons")
SIZES = (10**4, 10**5, 10**6, 10**7)


def table(*rows):
    header, *body = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])


def power(n):
    return f"$10^{len(str(n)) - 1}$"


def machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text() if info.exists() else "")
    names = ("NumPy", "Numba", "SciPy", "JAX", "Diffrax", "Brian2")
    software = ", ".join(f"{name} {version(name)}" for name in names)
    processor = named[1] if named else platform.processor()
    return f"{processor}, with Python {platform.python_version()}, {software}"


def targets_table(solvers, spiking, costs):
    def ahead_of(peer):
        theirs = [row["seconds"] for name, row in solvers.items() if name.startswith(peer)]
        return sum(map(min, *theirs)) / sum(solvers["riccati_lab"]["seconds"])

    def ahead_of_brian(case):
        return spiking[case][1]["seconds"] / spiking[case][0]["seconds"]

    rows = [
        ("Fig. 1, equal error in $Z$", "SciPy", ahead_of("SciPy"), 30),
        ("Fig. 1, equal error in $Z$", "Diffrax", ahead_of("Diffrax"), 5),
        ("$10^5$ neurons, same step", "Brian2", ahead_of_brian("same"), 4),
        ("$10^5$ neurons, equal error in $R$", "Brian2", ahead_of_brian("equal"), 20),
    ]
    for n in SIZES[2:]:
        one, two = costs["units", n]["ns"]
        rows.append((f"{power(n)} units, two threads", "one thread", one / two, 1.6))
    return table(
        ("Work", "Against", "Times faster", "Target"),
        *[
            (work, peer, f"{gain:.3g}", f"{target}, {'met' if gain >= target else 'missed'}")
            for work, peer, gain, target in rows
        ],
    )


def units_table(solvers):
    def cells(name, row):
        seconds = ", ".join(f"{value:.3g}" for value in row["seconds"])
        return name, seconds, f"{row['error']:.1e}"

    header = ("Solver", "Seconds, for each start", "Largest error")
    return table(header, *[cells(*item) for item in solvers.items()])


def neurons_table(spiking):
    def cells(case, row):
        name = "riccati_lab"
        if "hold" in row:
            name = f"Brian2, {'held' if row['hold'] else 'plain'}, threshold {row['threshold']:.3g}"
        return case, name, f"{row['dt']:.3g}", f"{row['seconds']:.3g}", f"{row['error']:.2%}"

    cases = {"same": "same step", "equal": "equal error"}
    rows = [cells(label, row) for case, label in cases.items() for row in spiking[case]]
    return table(("Case", "Simulator", "Step", "Seconds", "Error in $R$"), *rows)


def scaling_table(costs):
    def cells(kind, n):
        cost = costs[kind, n]
        times = [f"{ns:.2f}" for ns in cost["ns"]]
        return f"{power(n)} {kind}", *times, f"{cost['setup']:.2g}", f"{cost['MB']:.0f}"

    header = ("Size", "ns, one thread", "ns, two threads", "Set-up (s)", "Memory (MB)")
    return table(header, *[cells(kind, n) for kind in KINDS for n in SIZES])


def start_table(solvers, spiking):
    rows = [("starting Python and `import riccati_lab`", isolated(scaling.import_time))]
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as cache:
            for state in ("compiling", "in a later process"):
                seconds = isolated(scaling.first_call, kind, NUMBA_CACHE_DIR=cache)
                rows.append((f"first `simulate_{kind}`, {state}", seconds))
    rows.append(("Diffrax, compiling Tsit5", solvers["Diffrax Tsit5"]["compile"]))
    rows.append(("Brian2, building its program", spiking["same"][1]["compile"]))
    return table(("Step", "Seconds"), *[(step, f"{seconds:.2f}") for step, seconds in rows])


def main():
    solvers, spiking = isolated(units.compare), isolated(neurons.compare)
    loop, division = isolated(neurons.profile)
    costs = {(kind, n): isolated(scaling.cost, kind, n, cores=2) for kind in KINDS for n in SIZES}
    page = Template((HERE / "page.md").read_text(encoding="utf-8")).safe_substitute(
        machine=machine(),
        loop=f"{loop:.2f}",
        division=f"{division:.2f}",
        targets_table=targets_table(solvers, spiking, costs),
        units_table=units_table(solvers),
        neurons_table=neurons_table(spiking),
        scaling_table=scaling_table(costs),
        start_table=start_table(solvers, spiking),
    )
    (HERE.parents[1] / "book/reference/benchmarks.md").write_text(page, encoding="utf-8")
    print(page)


if __name__ == "__main__":
    main()
