"""Time epibook beside its peers, and print the tables of chapters/appendix/speed.md.

python tests/bench/run.py [solve] [fit] [bootstrap] [command] [redraw]
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
import peers

from epibook import data, fit, get_model
from epibook.fitting import resample

HENAN = data.official_counts("Henan").confirmed["2020-01-23":"2020-02-04"]
HENAN_FIT = {"loss": "squares", "fixed": {"delta": 0.36096}}


@contextmanager
def cores(count):
    """Keep this process, and the threads that it starts, on so many cores, where Linux allows."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if allowed:
        os.sched_setaffinity(0, sorted(allowed)[:count])
    yield
    if allowed:
        os.sched_setaffinity(0, allowed)


def timed(job, repeats, clock=time.process_time):
    """The job's result, and its best time in milliseconds after one run to warm up."""
    result, times = job(), []
    for _ in range(repeats):
        start = clock()
        job()
        times.append(1000 * (clock() - start))
    return result, min(times)


def race(job, ours, peer, theirs, target, detail):
    ratio = theirs / ours
    goal = "ahead" if target == 1 else f"{target} times"
    verdict = "met" if ratio >= target else "**missed**"
    return (
        job,
        f"{ours:,.1f} ms",
        f"{peer}: {theirs:,.0f} ms",
        f"{ratio:.1f}",
        goal,
        verdict,
        detail,
    )


def solve():
    seir = get_model("seir")
    sets = np.random.default_rng(0).uniform([0.3, 0.1, 0.05], [1.0, 0.5, 0.25], (2000, 3))
    table = pd.DataFrame(sets, columns=["beta", "sigma", "gamma"])
    exact = peers.odeint_solvers()["Python loop"](sets, 1e-13)

    def error(paths):
        return np.max(abs(paths - exact) / (1 + exact))

    def matched(name, solver):
        """The solver's time at the loosest tolerance that is as accurate as ours, by bisection."""
        ladder, goal = 10 ** np.arange(-7, -13, -0.1), error(paths)
        rung = bisect_left(ladder, True, key=lambda tol: bool(error(solver(sets, tol)) <= goal))
        if rung == len(ladder):
            return np.inf, f"{name} never reached this accuracy"
        found, best = timed(lambda: solver(sets, ladder[rung]), 3)
        return best, f"{name}, tolerance {ladder[rung]:.1e}, error {error(found):.1e}"

    with cores(1):
        paths, ours = timed(lambda: seir.simulate_many(table, 100, rtol=1e-8), 15)
        for peer, solvers, target in [
            ("odeint, textbook", lambda: peers.odeint_solvers(peers.textbook_seir), 20),
            ("odeint, tuned", peers.odeint_solvers, 20),
            ("diffrax", peers.diffrax_solvers, 1),
            ("CyRK", peers.cyrk_solvers, 1),
        ]:
            theirs, detail = min(matched(*item) for item in solvers().items())
            detail = f"Error {error(paths):.1e}. {peer}: {detail}."
            yield race("2,000 SEIR solves", ours, peer, theirs, target, detail)


def fits():
    seir, siar = get_model("seir"), get_model("siar")
    rises = seir.simulate(100, beta=0.55, sigma=0.22, gamma=0.19).confirmed.diff().dropna()
    totals = 10 + np.append(0, np.random.default_rng(0).poisson(rises).cumsum())
    outbreak = pd.Series(totals, pd.date_range("2020-01-01", periods=101))
    for job, model, counts, options, curve in [
        (
            "SEIR",
            seir,
            outbreak,
            {"loss": "squares", "fixed": {"E0": 0, "I0": 10}},
            peers.seir_curve,
        ),
        ("Henan", siar, HENAN, HENAN_FIT, peers.siar_curve),
    ]:
        with cores(1):
            searched, ours = timed(lambda: fit(model, counts, **options), 30)  # noqa: B023
            result, single = timed(lambda: fit(model, counts, starts=1, **options), 30)  # noqa: B023
            task = curve, counts.to_numpy(), model.defaults, bounds_of(result)
            objective, theirs = timed(lambda: peers.lmfit_squares(*task), 15)  # noqa: B023
        detail = f"Sum of squares {result.objective:,.1f}; lmfit's {objective:,.1f}."
        yield race(f"One fit, {job}, same start", single, "lmfit", theirs, 5, detail)
        detail = f"Sum of squares {searched.objective:,.1f}."
        yield race(f"One fit, {job}, full search", ours, "lmfit", theirs, 5, detail)


def bounds_of(result):
    return {name: result.model.parameters[name].bounds for name in result._best.problem.names}


def bootstrap():
    result = fit("siar", HENAN, **HENAN_FIT)
    _, jobs = resample._experiments(result._best, 500, np.random.default_rng(0))
    series = [9 + np.append(0, target[4]) for _, target, _ in jobs]  # the very counts we refit

    def loop():
        start, bounds = result.values, bounds_of(result)
        return np.array([peers.lmfit_squares(peers.siar_curve, x, start, bounds) for x in series])

    with cores(2):
        table, ours = timed(lambda: result.bootstrap(500, workers=2), 10, time.perf_counter)
        objectives, theirs = timed(loop, 1, time.perf_counter)
    curves = result.model.simulate_many(table, 12)[:, :, 2:].sum(axis=2)
    low, middle, high = np.percentile(
        ((curves - series) ** 2).sum(axis=1) / objectives, [5, 50, 95]
    )
    detail = (
        f"Our sum of squares over lmfit's: median {middle:.4f}, 90% from {low:.4f} to {high:.4f}."
    )
    yield race("500 refits of Henan", ours, "lmfit", theirs, 10, detail)


# A child's peak memory starts from its parent's, so a small process stands between.
WATCH = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"""


def command():
    with tempfile.TemporaryDirectory() as folder:
        data.official_counts("Henan").to_csv(file := Path(folder, "henan.csv"))
        for model in ("siar", "seir"):
            line = ["-m", "epibook", "fit", file, "--model", model, "--population", "96050000"]
            watched = [sys.executable, "-c", WATCH, sys.executable, *line, "--forecast", "14"]
            runs = [subprocess.check_output(watched) for _ in range(2)]
            seconds, busy, memory = map(float, runs[1].split())
            memory *= 1e-6 if sys.platform == "darwin" else 1024e-6
            verdict = "met" if seconds < 5 and memory < 400 else "**missed**"
            ours = f"{seconds:.1f} s, {memory:.0f} MB"
            detail = f"Processor time {busy:.1f} s."
            yield f"`epibook fit`, {model}", ours, "", "", "5 s, 400 MB", verdict, detail


def redraw():
    from playwright.sync_api import Error
    from redraw import measure

    from epibook import EpibookError

    try:
        found = measure()
    except (Error, EpibookError):
        yield "Explorer redraw", "", "", "", "16 ms", "not run", "Chromium did not start."
        return
    name = max(found, key=lambda name: found[name]["p95_ms"])
    slowest, median = found[name]["p95_ms"], found[name]["median_ms"]
    detail = (
        f"95th percentile of the slowest of {len(found)} explorers, {name}; median {median} ms."
    )
    verdict = "met" if slowest < 16 else "**missed**"
    yield "Explorer redraw", f"{slowest} ms", "", "", "16 ms", verdict, detail


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def main(chosen):
    jobs = {
        "solve": solve,
        "fit": fits,
        "bootstrap": bootstrap,
        "command": command,
        "redraw": redraw,
    }
    if set(chosen) - set(jobs):
        sys.exit(__doc__)
    print("| Job | epibook | Peer | Times faster | Target | Result |\n" + "|---" * 6 + "|")
    details = []
    for name in chosen or jobs:
        for *row, detail in jobs[name]():
            print(f"| {' | '.join(row)} |", flush=True)
            details += [f"| {row[0]} | {detail} |"] if detail else []
    print("\n| Job | Accuracy and settings |\n|---|---|", *details, sep="\n")
    tools = ", ".join(f"{x} {version(x)}" for x in ("numba", "SciPy", "lmfit", "diffrax", "CyRK"))
    print(f"\n{processor()}, {os.cpu_count()} cores; Python {platform.python_version()}, {tools}.")


if __name__ == "__main__":
    main(sys.argv[1:])
