"""Run a compiled model: choose the method, fall back on LSODA, and explain any failure."""

import warnings
from collections.abc import Callable
from ctypes import POINTER, c_double
from functools import partial
from itertools import pairwise

import numpy as np
import sympy as sp

from epibook.arguments import MAX_DAYS, number
from epibook.errors import EpibookError, SolveError, unknown_name
from epibook.solvers import kernels
from epibook.solvers.codegen import compiled
from epibook.solvers.system import Schedule, System, Wording

Array = np.ndarray
Slope = Callable[[float, Array], Array]
NO_PARAMETERS = np.empty(0, np.int64)


def _is_usable(rtol: float) -> bool:
    return 1e-13 <= number("rtol", rtol) <= 0.1


def _euler(slope: Slope, t: float, y: Array, h: float) -> Array:
    return y + h * slope(t, y)


def _rk4(slope: Slope, t: float, y: Array, h: float) -> Array:
    k1 = slope(t, y)
    k2 = slope(t + h / 2, y + h / 2 * k1)
    k3 = slope(t + h / 2, y + h / 2 * k2)
    k4 = slope(t + h, y + h * k3)
    return y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def _fixed_steps(step: Callable, slope: Slope, y: Array, times: Array, rtol: float) -> Array:
    path = [y]
    for t, end in pairwise(times):
        path.append(step(slope, t, path[-1], end - t))
    return np.array(path)


def _lsoda(slope: Slope, y: Array, times: Array, rtol: float, max_step: float) -> Array:
    from scipy.integrate import ODEintWarning, odeint

    tight = max(rtol / 100, 1e-13)  # LSODA's global error is larger than Dormand-Prince's
    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        path, report = odeint(
            slope,
            y,
            times,
            tfirst=True,
            rtol=tight,
            atol=tight * kernels.ATOL_PER_RTOL,
            tcrit=times[-1:],
            hmax=max_step if np.isfinite(max_step) else 0,
            mxstep=20_000,
            full_output=True,
        )
    if report["message"] != "Integration successful.":
        raise SolveError(
            f"The solver failed between day {times[0]:g} and day {times[-1]:g}: "
            "the solution grows without limit or changes too fast to follow."
        )
    return path


class Solver:
    """A model's compiled code, with the loops that run it."""

    def __init__(self, system: System, wording: Wording) -> None:
        self.system, self.wording = system, wording
        self.function = compiled(system)
        sizes = len(system.states), len(system.rates), len(system.switch_days)
        self.program = (self.function.address, *sizes, system.max_step)
        if system.discrete:
            delays = [back for *_, back in system.delays]
            self._delays = sp.lambdify([system.parameters], delays, "math")

    def solve(
        self,
        values: Array,
        times: Array,
        schedule: Schedule,
        chosen: Array = NO_PARAMETERS,
        *,
        method: str = "auto",
        rtol: float = 1e-8,
        check: bool = True,
    ) -> Array:
        """An array (time, block, column) at ascending ``times``, or a ``SolveError``.

        Block 0 holds the values, and block 1 + j their derivatives by the parameter at position
        ``chosen[j]``. The columns are the states, then ``confirmed``.
        """
        if not _is_usable(rtol):
            raise EpibookError(f"rtol must lie between 1e-13 and 0.1, not {rtol:g}.")
        outcome, out = kernels.STIFF, np.empty(0)
        if method == "auto":
            (outcome, culprit, day), out = self.attempt(
                values, times, schedule, chosen, rtol, check
            )
            if outcome not in (kernels.OK, kernels.STIFF):
                raise self._explain(outcome, culprit, day)
        if outcome == kernels.STIFF:
            out = self._in_python(method, values, times, schedule, chosen, rtol, check)
        if not np.isfinite(out[:, 0, -1]).all():
            raise SolveError(f"confirmed = {self.wording.confirmed} is not finite at these values.")
        return out

    def attempt(
        self,
        values: Array,
        times: Array,
        schedule: Schedule,
        chosen: Array = NO_PARAMETERS,
        rtol: float = 1e-8,
        check: bool = True,
    ) -> tuple[kernels.Outcome, Array]:
        """The compiled loop alone, for callers that try many values and read the status."""
        out = np.empty((len(times), 1 + len(chosen), len(self.system.states) + 1))
        start = (self.program, values, tuple(schedule), chosen, times)
        if self.system.discrete:
            return kernels.iterate(*start, self.memory(values, schedule), check, out), out
        return kernels.integrate(*start, rtol, check, out), out

    def solve_many(self, matrix: Array, times: Array, schedule: Schedule, rtol: float) -> Array:
        """An array (set, time, state), or an error that names the first set that fails."""
        out = np.empty((len(matrix), len(times), len(self.system.states)))
        solved = np.zeros(len(matrix), bool)
        jumps = self.system.discrete or self.system.switch_days or len(schedule.days)
        if not jumps and times[-1] > 0 and _is_usable(rtol):
            solved = kernels.integrate_many(self.program, matrix, times, rtol, out)
        for row in np.flatnonzero(~solved):
            try:
                out[row] = self.solve(matrix[row], times, schedule, rtol=rtol)[:, 0, :-1]
            except EpibookError as error:
                raise type(error)(f"Row {row}: {error}") from None
        return out

    def memory(self, values: Array, schedule: Schedule) -> int:
        """The longest delay. Compiled code reads that far back, so each one is checked."""
        delays, p = list(self._delays(values)), values.copy()
        for row in schedule.values if delays else ():
            p[schedule.slots] = row
            delays += self._delays(p)
        for delay in delays:
            if not 0 <= delay <= MAX_DAYS or delay % 1:
                raise SolveError(
                    f"A delay must be a whole number of days from 0 to {MAX_DAYS:,}, not {delay:g}."
                )
        return int(max(delays, default=0))

    def _in_python(
        self,
        method: str,
        values: Array,
        times: Array,
        schedule: Schedule,
        chosen: Array,
        rtol: float,
        check: bool,
    ) -> Array:
        """LSODA, Euler or RK4, stretch by stretch as in ``kernels.integrate``."""
        methods: dict[str, Callable] = {
            "lsoda": partial(_lsoda, max_step=self.system.max_step),
            "euler": partial(_fixed_steps, _euler),
            "rk4": partial(_fixed_steps, _rk4),
        }
        if self.system.discrete:
            raise EpibookError(f"A discrete-time model has no use for method={method!r}.")
        if method not in ("auto", *methods):
            raise unknown_name("method", method, ["auto", *methods])
        _, size, flows, switches, _ = self.program
        blocks, p = 1 + len(chosen), values.copy()
        work = np.concatenate([[0.0, len(chosen)], np.zeros(flows), chosen])

        def evaluate(task: int, length: int, t: float, y: Array) -> Array:
            out = np.empty(length * blocks)
            arrays = (np.ascontiguousarray(y), p, work, out)
            self.function.ctypes(task, t, *(a.ctypes.data_as(POINTER(c_double)) for a in arrays))
            return out

        def row(t: float, y: Array, slack: float) -> Array:
            fault = kernels.fault(y, size, work, flows, slack if check else np.inf)
            if fault[0] != kernels.OK:
                raise self._explain(*fault, t, method)
            block = y.reshape(blocks, size).copy()
            block[0] = block[0].clip(0 if check else -np.inf)
            return np.column_stack([block, evaluate(kernels.CONFIRMED, 1, t, block.ravel())])

        slope = partial(evaluate, kernels.RHS, size)
        y = evaluate(kernels.INITIAL, size, 0.0, p)
        days = evaluate(kernels.SWITCH_DAYS, switches, 0.0, y).reshape(blocks, switches)
        edges = np.unique(np.clip([0, *days[0], *schedule.days, times[-1]], 0, times[-1]))
        rows, busiest, before = {0.0: row(0.0, y, 1e-9)}, 0.0, y
        with np.errstate(all="ignore"):
            for t, end in pairwise(edges):
                work[0] = (t + end) / 2
                for levels in schedule.values[schedule.days <= t][-1:]:
                    p[schedule.slots] = levels
                for s in np.flatnonzero((days[0] == t) & (t > 0))[:1]:
                    y[size:] += np.outer(days[1:, s], (before - slope(t, y))[:size]).ravel()
                stops = np.concatenate([[t], times[(times > t) & (times < end)], [end]])
                path = methods.get(method, methods["lsoda"])(slope, y, stops, rtol)
                for stop, y in zip(stops[1:], path[1:], strict=True):
                    before = slope(stop, y)
                    busiest = max(busiest, *work[2 : 2 + flows])
                    rows[stop] = row(stop, y, kernels.leeway(rtol, busiest))
        return np.array([rows[t] for t in times])

    def _explain(self, status: int, culprit: int, day: float, method: str = "auto") -> SolveError:
        names, when = self.wording, f"by day {day:.4g}"
        if status == kernels.NEGATIVE_RATE:
            return SolveError(f"The rate of {names.flows[culprit]}, is negative {when}.")
        state = names.states[culprit]
        if status == kernels.NOT_FINITE:
            cause = f"{state} is not finite {when}: a formula divides by zero, or it overflows."
        elif day <= 0:
            cause = (
                f"{state} would start below zero, since {names.initial[culprit]} is negative: "
                "there are more cases than people."
            )
        else:
            cause = f"{state} falls below zero {when}: more people leave it than it holds."
        return SolveError(cause + (" Try a smaller step." if method in ("euler", "rk4") else ""))
