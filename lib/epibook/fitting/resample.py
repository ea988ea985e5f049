"""The parametric bootstrap, and the forecasts built on it or on a posterior's draws."""

import numpy as np

from epibook.display.progress import progress
from epibook.errors import EpibookError, SolveError
from epibook.fitting.likelihood import Target, report
from epibook.fitting.problem import FAIR, ROUGH, Array, Problem
from epibook.fitting.search import Optimum

FORECAST_REFITS = 200
BATCH = 50


def _reruns(best: Optimum, n: int, rng: np.random.Generator) -> tuple[Array, list[Target]]:
    """One series in each of ``n`` imagined reruns of the outbreak: its noise, and its counts."""
    data, likelihood = best.data, best.likelihood
    if best.spare < 1:
        raise EpibookError(
            "There are too few observations to tell the noise from the curve, so nothing can be "
            "resampled or forecast. Add observations or fix some parameters."
        )
    mean, phi = best.expected(), np.zeros(n)
    if not likelihood.knows_noise:  # the size of the noise is uncertain too
        typical = max(np.mean(mean / data.gaps), 1)
        inflation = best.spare / rng.chisquare(best.spare, n)
        phi = ((inflation * (1 + best.noise * typical) - 1) / typical).clip(0, best.noise + 10)
    rises = report(np.tile(mean, (n, 1)), phi[:, None] / data.gaps, rng)
    return phi, [likelihood.target(row) for row in rises]


def _experiments(best: Optimum, n: int, rng: np.random.Generator) -> tuple[Array, list[tuple]]:
    """For each of ``n`` imagined reruns of the outbreak: its noise, and the refit to be done."""
    problem = best.problem
    phis, parts = zip(*(_reruns(one, n, rng) for one in best.each()), strict=True)
    targets = [problem.target(rerun) for rerun in zip(*parts, strict=True)]

    # A refit never moves along a direction that the data ignore. So each loose parameter is
    # tied weakly to a random place in its range, and goes there unless the data object.
    loose = (best.errors > 1) & ~problem.whole
    rows = np.diag(np.sqrt(best.unit) * 2 / (problem.high - problem.low + 1e-300))[loose]
    centres = rng.uniform(problem.low, problem.high, (n, len(loose))) @ rows.T
    starts = [best.point] * n
    if best.scan:  # nor does it jump between switch days, so each starts from a likely one
        losses = np.array([point.loss for point in best.scan]) / best.unit
        weights = np.exp((losses.min() - losses) / 2)
        starts = [best.scan[i] for i in rng.choice(len(losses), n, p=weights / weights.sum())]
    return phis[best.which], [(starts[i].z, targets[i], (rows, centres[i])) for i in range(n)]


def _refit(problem: Problem, jobs: list[tuple], effort: tuple[float, float, int]) -> Array:
    return np.array([problem.descend(z, aim, effort, (), tether).z for z, aim, tether in jobs])


def bootstrap(best: Optimum, n: int, seed: int, workers: int) -> Array:
    """The refitted points. All chance is drawn here, so the workers cannot affect the result."""
    from joblib import Parallel, delayed

    _, jobs = _experiments(best, n, np.random.default_rng(seed))
    batches = [jobs[i : i + BATCH] for i in range(0, n, BATCH)]
    pool = Parallel(workers, prefer="threads", return_as="generator")  # the descent frees the GIL
    done = pool(delayed(_refit)(best.problem, batch, FAIR) for batch in batches)
    return np.vstack(list(progress(done, "Bootstrap", len(batches))))


def future(best: Optimum, days: int, n: int, seed: int) -> Array:
    """An array (path, day) of the counts that may be reported after the last observation."""
    rng = np.random.default_rng(seed)
    problem, data = best.problem, best.data
    if best.draws:
        points, phi = best.draws[0][:n], best.draws[1][:n, best.which]
    else:
        phi, jobs = _experiments(best, min(n, FORECAST_REFITS), rng)
        points = _refit(problem, list(progress(jobs, "Forecast", len(jobs))), ROUGH)
    silent, waiting = data.rhythm.silent, 0  # the last days' cases may be waiting for a report
    while (data.dates[-1].weekday() - waiting) % 7 in silent:
        waiting += 1
    ahead = np.arange(-waiting, days + 1)
    times = np.append(data.times[0], data.times[-1] + ahead)
    curves = problem.curves(points, times, 1e-6, best.which)[:, 1:]
    weekdays = (data.dates[-1].weekday() + ahead[1:]) % 7
    mean = np.diff(curves) * data.rhythm.weights[weekdays] if data.cumulative else curves[:, 1:]
    solved = np.flatnonzero(np.isfinite(mean).all(axis=1))
    if len(solved) < 0.9 * len(points):
        raise SolveError(
            f"{problem.model.name} has no solution {days} days ahead for "
            f"{1 - len(solved) / len(points):.0%} of the plausible parameter sets. Try fewer days."
        )
    which = np.resize(solved, n)
    counts = report(mean[which].clip(0, 1e15), phi[which, None], rng)
    if not data.cumulative:
        return counts
    gained = np.where(np.isin(weekdays, silent), 0, counts.cumsum(axis=1))
    return data.counts[-1] + np.maximum.accumulate(gained, axis=1)[:, waiting:]
