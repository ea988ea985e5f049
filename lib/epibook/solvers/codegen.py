"""Write a model's formulas and their exact derivatives as one numba function, cached on disk.

The function is ``evaluate(task, t, y, p, work, out)``, with pointers for arrays. ``y`` and
``out`` each hold a block of values, then one block of derivatives for each chosen parameter.
``work`` holds the phase, the number of chosen parameters, a place for each flow's rate, and the
positions of the chosen parameters.
"""

import hashlib
import importlib.util
import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import sympy as sp
from platformdirs import user_cache_path
from sympy.printing.pycode import PythonCodePrinter

from epibook.errors import EpibookError
from epibook.solvers.system import System

_HEADER = """\
import math
from numba import cfunc, types

pointer = types.CPointer(types.float64)
signature = types.void(types.int64, types.float64, pointer, pointer, pointer, pointer)


@cfunc(signature, cache=True, error_model="numpy")
def evaluate(task, t, y, p, work, out):
    phase = work[0]
    chosen = int(work[1])
"""


def _code(expression: sp.Expr) -> str:
    try:
        return PythonCodePrinter({"strict": True}).doprint(expression)
    except (NotImplementedError, ValueError):
        raise EpibookError(
            "A formula of this model cannot be compiled or differentiated. Use arithmetic, "
            "elementary functions, Min, Max, `switch`, or a Piecewise whose last case is True."
        ) from None


def _assignments(targets: list[str], values: list[sp.Expr], prefix: str) -> Iterator[str]:
    shared, reduced = sp.cse(values, sp.numbered_symbols(prefix))
    for target, value in [*shared, *zip(targets, reduced, strict=True)]:
        yield f"{target} = {_code(value)}"


def _task(model: System, outputs: list[sp.Expr], rates: list[sp.Expr]) -> Iterator[str]:
    """Lines that compute the outputs, then their derivatives by the chain rule."""
    size = len(model.states)
    places = {state: str(i) for i, state in enumerate(model.states)}
    for symbol, state, back in model.delays:  # earlier days lie before `y` in the same array
        places[symbol] = f"{state} - int({_code(back)}) * {size} * (1 + chosen)"
    used = set().union(*(value.free_symbols for value in outputs + rates))
    places = {symbol: place for symbol, place in places.items() if symbol in used}
    yield from (f"{symbol} = y[{place}]" for symbol, place in places.items())
    targets = [f"out[{i}]" for i in range(len(outputs))]
    targets += [f"work[{2 + i}]" for i in range(len(rates))]
    yield from _assignments(targets, outputs + rates, "a")

    yield "if chosen == 0:"
    yield "    return"
    partials = {
        (i, x): value.diff(x)
        for i, value in enumerate(outputs)
        for x in [*places, *model.parameters]
        if value.has(x)
    }
    yield from _assignments([f"d{i}_{x}" for i, x in partials], list(partials.values()), "b")
    yield "for j in range(1, chosen + 1):"
    yield f"    which = int(work[{1 + len(model.rates)} + j])"
    for i in range(len(outputs)):
        terms = [
            f"d{i}_{x} * y[j * {size} + {place}]"
            for x, place in places.items()
            if (i, x) in partials
        ]
        yield f"    out[j * {len(outputs)} + {i}] = {' + '.join(terms) or '0.0'}"
    for position, parameter in enumerate(model.parameters):
        if rows := [i for i in range(len(outputs)) if (i, parameter) in partials]:
            yield f"    if which == {position}:"
            yield from (f"        out[j * {len(outputs)} + {i}] += d{i}_{parameter}" for i in rows)


def _source(model: System) -> str:
    lines = [f"{parameter} = p[{i}]" for i, parameter in enumerate(model.parameters)]
    # In the order of the task numbers in `kernels`.
    for task, outputs in enumerate(
        [model.rhs, model.initial, [model.confirmed], model.switch_days]
    ):
        lines.append(f"if task == {task}:")
        lines += [f"    {line}" for line in _task(model, outputs, model.rates * (task == 0))]
        lines.append("    return")
    return _HEADER + "".join(f"    {line}\n" for line in lines)


@cache
def _folder() -> Path:
    folder = Path(os.environ.get("EPIBOOK_CACHE") or user_cache_path("epibook"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # a read-only home: compile afresh in each process
        return Path(tempfile.mkdtemp(prefix="epibook-"))
    return folder


def compiled(model: System) -> Any:
    """The model's ``evaluate``, compiled now or loaded from the cache."""
    key = hashlib.sha256(sp.srepr(tuple(model)).encode() + Path(__file__).read_bytes())
    name = f"epibook_model_{key.hexdigest()[:24]}"
    if name not in sys.modules:
        path = _folder() / f"{name}.py"
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(_source(model), encoding="utf-8")
            draft.replace(path)  # whole or not at all, for processes that race to write it
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name].evaluate
