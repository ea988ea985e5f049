"""The compiled inner loops: Dormand-Prince 5(4) for differential equations, and a daily stepper.

They are compiled once for all models, and reach a model through the address of its ``evaluate``
(see ``codegen``). A single run fills ``out[time, block, column]``, where block 0 holds values and
the other blocks derivatives, and the columns are the states and, if there is room, ``confirmed``.
It returns a status, the position of the state or flow at fault, and the time reached.

The loops share one file because numba's cache notices changes only in a function's own file. A
pointer from ``at`` does not keep its array alive, so each loop also uses those arrays by name.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

RHS, INITIAL, CONFIRMED, SWITCH_DAYS = range(4)
OK, STIFF, NOT_FINITE, NEGATIVE_STATE, NEGATIVE_RATE = range(5)
ATOL_PER_RTOL = 1e-4  # the error is relative for all states above a ten-thousandth of a person
LANES = 16  # parameter sets solved side by side

Array = np.ndarray
Outcome = tuple[int, int, float]
kernel = njit(cache=True, nogil=True, error_model="numpy")
external: Any = intrinsic  # its first argument is numba's own, which type checkers cannot know
inlined = njit(cache=True, inline="always", error_model="numpy")


def _pointer(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The address of an array's data. Anything else stays as it is."""
    is_array = isinstance(kind, types.Array)
    return context.make_array(kind)(context, builder, value).data if is_array else value


@external
def call(_: Any, address: Any, task: Any, t: Any, y: Any, p: Any, work: Any, out: Any) -> Any:
    """Call the ``evaluate`` at an address. Passing the function itself would defeat the cache."""
    signature = types.void(types.intp, types.int64, types.float64, y, p, work, out)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(signature.args[1:], args[1:], strict=True)
        values = [_pointer(context, builder, kind, value) for kind, value in pairs]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return signature, generate


@external
def at(_: Any, array: Any, offset: Any) -> Any:
    """A pointer into an array, which costs less than a slice."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(_pointer(context, builder, array, args[0]), [args[1]])

    return types.CPointer(types.float64)(array, types.intp), generate


@inlined
def _workspace(flows: int, chosen: Array) -> Array:
    work = np.zeros(2 + flows + len(chosen))
    work[1] = len(chosen)
    for j in range(len(chosen)):
        work[2 + flows + j] = chosen[j]
    return work


@inlined
def _enter(moment: float, row: int, schedule: Any, p: Array, work: Array) -> int:
    """Set the phase, apply the changes scheduled up to it, and return the next row to apply."""
    days, slots, values = schedule
    work[0] = moment
    while row < len(days) and days[row] <= moment:
        for i in range(len(slots)):
            p[slots[i]] = values[row, i]
        row += 1
    return row


@inlined
def leeway(rtol: float, busiest: float) -> float:
    """How far below zero rounding can take a state or rate, given the largest flow so far."""
    return 1e-6 + 10 * rtol * busiest


@inlined
def fault(y: Array, size: int, work: Array, flows: int, slack: float) -> tuple[int, int]:
    """The first state or rate that is not finite, or further below zero than ``slack``."""
    for i in range(size):
        if not np.isfinite(y[i]):
            return NOT_FINITE, i
        if y[i] < -slack:
            return NEGATIVE_STATE, i
    for i in range(flows):
        if work[2 + i] < -slack:
            return NEGATIVE_RATE, i
    return OK, 0


@inlined
def _record(
    address: int, t: float, y: Array, p: Array, work: Array, count: Array, out: Array, row: int
) -> None:
    blocks = out.shape[1]
    size = len(y) // blocks
    for j in range(blocks):
        for i in range(size):
            out[row, j, i] = y[j * size + i]
    if out.shape[2] > size:
        call(address, CONFIRMED, t, y, p, work, count)
        for j in range(blocks):
            out[row, j, size] = count[j]


@inlined
def _stages(room: Array) -> Any:
    """Pointers to the seven slopes of a step, which are the last seven rows of ``room``."""
    n, first = room.shape[1], (len(room) - 7) * room.shape[1]
    k = at(room, first)
    return k, at(k, n), at(k, 2 * n), at(k, 3 * n), at(k, 4 * n), at(k, 5 * n), at(k, 6 * n)


@inlined
def _slopes(lanes: Any, share: float, y: Any, k: Any) -> None:
    """Each lane's slope at ``y``, that share of the way through its step."""
    address, count, width, t, h, p, p_size, work, work_size = lanes
    for lane in range(count):
        first, moment = lane * width, t[lane] + h[lane * width] * share
        call(
            address,
            RHS,
            moment,
            at(y, first),
            at(p, lane * p_size),
            at(work, lane * work_size),
            at(k, first),
        )


@inlined
def _try_step(lanes: Any, y: Any, new: Any, k: Any) -> None:
    """One step from ``y`` to ``new`` in every lane. ``h`` holds each element's step."""
    length, h = lanes[1] * lanes[2], lanes[4]
    k1, k2, k3, k4, k5, k6, k7 = k
    for i in range(length):
        new[i] = y[i] + h[i] * (1 / 5) * k1[i]
    _slopes(lanes, 0.2, new, k2)
    for i in range(length):
        new[i] = y[i] + h[i] * (3 / 40 * k1[i] + 9 / 40 * k2[i])
    _slopes(lanes, 0.3, new, k3)
    for i in range(length):
        new[i] = y[i] + h[i] * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
    _slopes(lanes, 0.8, new, k4)
    for i in range(length):
        early = 19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i]
        new[i] = y[i] + h[i] * (early - 212 / 729 * k4[i])
    _slopes(lanes, 8 / 9, new, k5)
    for i in range(length):
        early = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i]
        new[i] = y[i] + h[i] * (early + 49 / 176 * k4[i] - 5103 / 18656 * k5[i])
    _slopes(lanes, 1.0, new, k6)
    for i in range(length):
        early = 35 / 384 * k1[i] + 500 / 1113 * k3[i] + 125 / 192 * k4[i]
        new[i] = y[i] + h[i] * (early - 2187 / 6784 * k5[i] + 11 / 84 * k6[i])
    _slopes(lanes, 1.0, new, k7)


@inlined
def _squared_error(i: int, h: float, y: Any, new: Any, k: Any) -> float:
    """The gap between the fifth- and fourth-order steps, relative to the state."""
    k1, _, k3, k4, k5, k6, k7 = k
    early = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i]
    gap = h * (early - 17253 / 339200 * k5[i] + 22 / 525 * k6[i] - 1 / 40 * k7[i])
    return (gap / (ATOL_PER_RTOL + max(abs(y[i]), abs(new[i])))) ** 2


@inlined
def _stretch(error: float) -> float:
    """The factor on the next step, given the squared error in units of the tolerance."""
    return min(10.0, max(0.2, 0.9 * (error + 1e-30) ** -0.1)) if np.isfinite(error) else 0.2


@inlined
def _twist(i: int, h: float, k: Any) -> float:
    """The highest coefficient of the polynomial that interpolates a step."""
    k1, _, k3, k4, k5, k6, k7 = k
    return h * (
        -12715105075 / 11282082432 * k1[i]
        + 87487479700 / 32700410799 * k3[i]
        - 10690763975 / 1880347072 * k4[i]
        + 701980252875 / 199316789632 * k5[i]
        - 1453857185 / 822651844 * k6[i]
        + 69997945 / 29380423 * k7[i]
    )


@inlined
def _between(i: int, u: float, h: float, y: Any, new: Any, k: Any, twist: float) -> float:
    """An element at the share ``u`` of a step."""
    rise = new[i] - y[i]
    bend = h * k[0][i] - rise
    inner = bend + u * (rise - h * k[6][i] - bend + (1 - u) * twist)
    return y[i] + u * (rise + (1 - u) * inner)


@inlined
def _budget(days: float, rtol: float) -> float:
    """An explicit method that needs more steps than this is held back by stiffness."""
    return 2000 + 30 * days * max(1.0, (1e-8 / rtol) ** 0.2)


@kernel
def integrate(
    program: Any,
    values: Array,
    schedule: Any,
    chosen: Array,
    times: Array,
    rtol: float,
    check: bool,
    out: Array,
) -> Outcome:
    """Solve from day 0 with adaptive steps, starting afresh at every switch."""
    address, size, flows, switches, max_step = program
    blocks = 1 + len(chosen)
    width = size * blocks
    p, work, count = values.copy(), _workspace(flows, chosen), np.empty(blocks)
    room = np.empty((13, width))
    y, between, now, steps, twists = room[0], room[1], room[2], room[3], room[4]
    new, k = at(room, 5 * width), _stages(room)
    k1, k7 = k[0], k[6]
    lanes = (address, 1, width, at(now, 0), at(steps, 0), at(p, 0), 0, at(work, 0), 0)
    switch_days = np.empty((blocks, switches))
    call(address, SWITCH_DAYS, 0.0, y, p, work, switch_days)
    call(address, INITIAL, 0.0, y, p, work, y)
    status, culprit = fault(y, size, work, 0, 1e-9 if check else np.inf)
    if status != OK:
        return status, culprit, 0.0

    t, h, row, change, busiest = 0.0, 0.01, 0, _enter(0.0, 0, schedule, p, work), 0.0
    while row < len(times) and times[row] <= 0:
        _record(address, t, y, p, work, count, out, row)
        row += 1
    budget = _budget(times[-1] + len(schedule[0]), rtol)
    while row < len(times):
        end = times[-1]
        if change < len(schedule[0]):
            end = min(end, schedule[0][change])
        for s in range(switches):
            if t < switch_days[0, s] < end:
                end = switch_days[0, s]
        work[0] = (t + end) / 2
        call(address, RHS, t, y, p, work, k1)
        for s in range(switches):
            # Moving a switch later swaps an instant of the new slope for one of the old, k7.
            if t > 0 and switch_days[0, s] == t and blocks > 1:
                for j in range(1, blocks):
                    for i in range(size):
                        y[j * size + i] += (k7[i] - k1[i]) * switch_days[j, s]
                call(address, RHS, t, y, p, work, k1)
                break
        for i in range(size):
            if not np.isfinite(k1[i]):
                return NOT_FINITE, i, t

        while t < end:
            budget -= 1
            if budget < 0:
                return STIFF, 0, t
            wanted = h = min(h, max_step)
            last = t + 1.01 * h >= end
            if last:
                h = end - t
            now[0] = t
            for i in range(width):
                steps[i] = h
            _try_step(lanes, at(y, 0), new, k)
            error = 0.0
            for i in range(size):
                error += _squared_error(i, h, at(y, 0), new, k)
            error /= size * rtol * rtol
            if not error <= 1:  # NaN too
                h *= _stretch(error)
                if t + h == t:
                    return STIFF, 0, t
                continue

            reached = end if last else t + h
            for i in range(flows):
                busiest = max(busiest, work[2 + i])
            slack = leeway(rtol, busiest) if check else np.inf
            status, culprit = fault(new, size, work, flows, slack)
            if status != OK:
                return status, culprit, reached
            if row < len(times) and times[row] <= reached:
                for i in range(width):
                    twists[i] = _twist(i, h, k)
            while row < len(times) and times[row] <= reached:
                u = (times[row] - t) / h
                for i in range(width):
                    between[i] = _between(i, u, h, at(y, 0), new, k, twists[i])
                if check:  # what is left below zero is rounding error
                    for i in range(size):
                        between[i] = max(between[i], 0.0)
                _record(address, times[row], between, p, work, count, out, row)
                row += 1
            for i in range(width):
                y[i], k1[i] = new[i], k7[i]
            t = reached
            h = wanted if last else h * _stretch(error)
        change = _enter(t, change, schedule, p, work)
    return OK, 0, t


@kernel
def integrate_many(program: Any, matrix: Array, times: Array, rtol: float, out: Array) -> Array:
    """Take the steps of ``integrate`` for each row of the matrix, in a model with no switches.

    Each stage of a step must wait for the one before, so the processor does more in the same
    time when several sets advance together. Returns which were solved; for the others,
    ``integrate`` has the reason.
    """
    address, size, flows, _, max_step = program
    room, end = np.zeros((12, LANES * size)), times[-1]
    y, new, steps, errors, twists = room[0], room[1], room[2], room[3], room[4]
    p, work, k = np.zeros((LANES, matrix.shape[1])), np.zeros((LANES, 2 + flows)), _stages(room)
    t, h, busiest, budget = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
    lanes = (
        address,
        LANES,
        size,
        at(t, 0),
        at(steps, 0),
        at(p, 0),
        p.shape[1],
        at(work, 0),
        2 + flows,
    )
    job, row = np.full(LANES, -1), np.zeros(LANES, np.int64)  # an idle lane's job is -1
    solved, waiting, busy = np.zeros(len(matrix), np.bool_), 0, True
    while busy or waiting < len(matrix):
        for lane in range(LANES):
            first = lane * size
            if job[lane] < 0 and waiting < len(matrix):
                for i in range(p.shape[1]):
                    p[lane, i] = matrix[waiting, i]
                call(address, INITIAL, 0.0, at(y, first), p[lane], work[lane], at(y, first))
                call(address, RHS, 0.0, at(y, first), p[lane], work[lane], at(k[0], first))
                if fault(at(y, first), size, work[lane], 0, 1e-9)[0] == OK:
                    job[lane], row[lane], budget[lane] = waiting, 0, _budget(end, rtol)
                    t[lane], h[lane], busiest[lane] = 0.0, 0.01, 0.0
                waiting += 1
            h[lane] = min(h[lane], max_step)
            if t[lane] + 1.01 * h[lane] >= end:
                h[lane] = end - t[lane]
            for i in range(first, first + size):
                steps[i] = h[lane]
        _try_step(lanes, at(y, 0), at(new, 0), k)
        for i in range(LANES * size):
            errors[i] = _squared_error(i, steps[i], at(y, 0), at(new, 0), k)
            twists[i] = _twist(i, steps[i], k)

        busy = False
        for lane in range(LANES):
            if job[lane] < 0:
                continue
            busy, first, step, error = True, lane * size, h[lane], 0.0
            for i in range(first, first + size):
                error += errors[i]
            error /= size * rtol * rtol
            h[lane] *= _stretch(error)
            budget[lane] -= 1
            if budget[lane] < 0:
                job[lane] = -1
            if job[lane] < 0 or not error <= 1:
                continue
            reached = end if step == end - t[lane] else t[lane] + step
            for i in range(flows):
                busiest[lane] = max(busiest[lane], work[lane, 2 + i])
            rates, slack = at(work, lane * (2 + flows)), leeway(rtol, busiest[lane])
            if fault(at(new, first), size, rates, flows, slack)[0] != OK:
                job[lane] = -1
                continue
            while row[lane] < len(times) and times[row[lane]] <= reached:
                u = (times[row[lane]] - t[lane]) / step
                for i in range(first, first + size):
                    value = _between(i, u, step, at(y, 0), at(new, 0), k, twists[i])
                    out[job[lane], row[lane], i - first] = max(value, 0.0)
                row[lane] += 1
            for i in range(first, first + size):
                y[i], k[0][i] = new[i], k[6][i]
            t[lane] = reached
            if reached == end:
                solved[job[lane]], job[lane] = True, -1
    return solved


@kernel
def iterate(
    program: Any,
    values: Array,
    schedule: Any,
    chosen: Array,
    times: Array,
    memory: int,
    check: bool,
    out: Array,
) -> Outcome:
    """Step a discrete-time model day by day, after filling in ``memory`` days of history."""
    address, size = program[0], program[1]
    p, work, count = values.copy(), _workspace(0, chosen), np.empty(1 + len(chosen))
    days = np.empty((memory + int(times[-1]) + 1, size * (1 + len(chosen))))
    row = change = 0
    for day in range(-memory, int(times[-1]) + 1):
        y = days[memory + day]
        if day <= 0:
            call(address, INITIAL, day, y, p, work, y)
        else:
            call(address, RHS, day - 1, days[memory + day - 1], p, work, y)
        change = _enter(day, change, schedule, p, work)
        status, culprit = fault(y, size, work, 0, 1e-6 if check else np.inf)
        if status != OK:
            return status, culprit, float(day)
        while row < len(times) and times[row] == day:
            _record(address, day, y, p, work, count, out, row)
            row += 1
    return OK, 0, times[-1]
