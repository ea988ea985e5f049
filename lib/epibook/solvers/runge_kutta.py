"""One step of Dormand-Prince 5(4): its stages, its error, and the curve that it passes along.

Every array here is a pointer from ``at``. ``k`` holds the seven slopes of a step.
"""

from typing import Any

from epibook.solvers.native import at, call, inlined
from epibook.solvers.system import RHS

ATOL_PER_RTOL = 1e-4  # the error is relative for all states above a ten-thousandth of a person


@inlined
def stages(room: Any) -> Any:
    """Pointers to the seven slopes of a step, which are the last seven rows of ``room``."""
    n, first = room.shape[1], (room.shape[0] - 7) * room.shape[1]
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
def try_step(lanes: Any, y: Any, new: Any, k: Any) -> None:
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
def squared_error(i: int, h: float, y: Any, new: Any, k: Any) -> float:
    """The gap between the fifth- and fourth-order steps, relative to the state."""
    k1, _, k3, k4, k5, k6, k7 = k
    early = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i]
    gap = h * (early - 17253 / 339200 * k5[i] + 22 / 525 * k6[i] - 1 / 40 * k7[i])
    share = gap / (ATOL_PER_RTOL + max(abs(y[i]), abs(new[i])))
    return share * share


@inlined
def stretch(error: float) -> float:
    """The factor on the next step, given the squared error in units of the tolerance."""
    factor = 0.9 * (error + 1e-30) ** -0.1
    if factor > 10:
        return 10.0
    return factor if factor > 0.2 else 0.2  # NaN too


@inlined
def twist(i: int, h: float, k: Any) -> float:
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
def interpolate(step: Any, i: int, u: float) -> float:
    """An element at the share ``u`` of a step."""
    h, y, new, first_slope, last_slope, twists = step
    rise = new[i] - y[i]
    bend = h * first_slope[i] - rise
    inner = bend + u * (rise - h * last_slope[i] - bend + (1 - u) * twists[i])
    return y[i] + u * (rise + (1 - u) * inner)
