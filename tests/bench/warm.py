"""Print, as JSON, the best processor times in milliseconds of whichever epibook Python finds.

Only the released interface is used, so that the same jobs run on the release.
"""

import json
import time

import numpy as np
import pandas as pd

from epibook import data, fit, get_model

HENAN = data.official_counts("Henan").confirmed["2020-01-23":"2020-02-04"]
HENAN_FIT = {"loss": "squares", "fixed": {"delta": 0.36096}}
OUTBREAK_FIT = {"loss": "squares", "fixed": {"E0": 0, "I0": 10}}


def timed(job, repeats, clock=time.process_time):
    """The job's result, and its best time in milliseconds after one run to warm up."""
    result, times = job(), []
    for _ in range(repeats):
        start = clock()
        job()
        times.append(1000 * (clock() - start))
    return result, min(times)


def seir_sets():
    sets = np.random.default_rng(0).uniform([0.3, 0.1, 0.05], [1.0, 0.5, 0.25], (2000, 3))
    return pd.DataFrame(sets, columns=["beta", "sigma", "gamma"])


def outbreak():
    run = get_model("seir").simulate(100, beta=0.55, sigma=0.22, gamma=0.19)
    rises = np.random.default_rng(0).poisson(run.confirmed.diff().dropna())
    return pd.Series(10 + np.append(0, rises.cumsum()), pd.date_range("2020-01-01", periods=101))


def measure():
    seir, table, counts = get_model("seir"), seir_sets(), outbreak()
    henan = fit("siar", HENAN, **HENAN_FIT)
    jobs = {
        "2,000 SEIR solves": (lambda: seir.simulate_many(table, 100), 10),
        "One fit, SEIR, same start": (lambda: fit(seir, counts, starts=1, **OUTBREAK_FIT), 30),
        "One fit, SEIR, full search": (lambda: fit(seir, counts, **OUTBREAK_FIT), 30),
        "One fit, Henan, same start": (lambda: fit("siar", HENAN, starts=1, **HENAN_FIT), 30),
        "One fit, Henan, full search": (lambda: fit("siar", HENAN, **HENAN_FIT), 30),
        "500 refits of Henan, one thread": (lambda: henan.bootstrap(500, workers=1), 5),
    }
    return {name: timed(job, repeats)[1] for name, (job, repeats) in jobs.items()}


if __name__ == "__main__":
    print(json.dumps(measure()))
