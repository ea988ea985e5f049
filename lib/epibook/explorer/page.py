"""An explorer as one piece of HTML, with the model's formulas printed as JavaScript."""

import json
import re
from importlib.resources import files
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.jscode import JavascriptCodePrinter

from epibook.errors import EpibookError, SolveError
from epibook.explorer.picture import HEADROOM, image
from epibook.explorer.scene import Scene, Settings
from epibook.modelling.formulas import substitute
from epibook.modelling.lowering import lower


class _Printer(JavascriptCodePrinter):
    """JavaScript expressions on one line, in which ``y0`` is ``y[0]`` and ``p0`` is ``p[0]``."""

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return re.sub(r"^([ypz])(\d+)$", r"\1[\2]", symbol.name)

    def _print_Piecewise(self, cases: sp.Piecewise) -> str:
        tests = "".join(f"{self._print(c)} ? {self._print(value)} : " for value, c in cases.args)
        return f"({tests}NaN)"

    def _print_BooleanTrue(self, _: sp.Expr) -> str:
        return "true"

    def _print_BooleanFalse(self, _: sp.Expr) -> str:
        return "false"

    def _print_ITE(self, choice: sp.Expr) -> str:
        return "({} ? {} : {})".format(*map(self._print, choice.args))

    def _print_Heaviside(self, step: sp.Expr) -> str:
        return self._print(step.rewrite(sp.Piecewise))


def _function(values: list[sp.Expr]) -> str:
    shared, results = sp.cse(values, sp.numbered_symbols("a"))
    code = _Printer({"strict": True}).doprint
    try:
        lines = "".join(f"const {name} = {code(value)}; " for name, value in shared)
        return f"(t, y, p, phase, z) => {{ {lines}return [{', '.join(map(code, results))}]; }}"
    except (NotImplementedError, ValueError):
        raise EpibookError(
            "A formula uses a function that browsers lack. Use arithmetic, elementary functions, "
            "Min, Max, `switch` or Piecewise."
        ) from None


def _program(scene: Scene) -> str:
    """The model as an object of JavaScript functions, for solver.js."""
    model, low = scene.model, lower(scene.model)
    names = [*model.states, "confirmed", *model.parameters, *model.inputs]
    symbols = [*low.states, sp.Symbol(f"y{len(low.states)}"), *low.parameters]
    numbered = dict(zip(names, symbols, strict=True))
    parts = {
        "rhs": low.rhs + low.rates,
        "initial": low.initial,
        "confirmed": [low.confirmed],
        "switchDays": low.switch_days,
        "delays": [back for *_, back in low.delays],
        "formulas": [substitute(expression, numbered) for expression in scene.formulas],
    }
    facts = {
        "discrete": model.discrete,
        "states": model.states,
        "flows": [name for name, _ in model.rates],
        "delayed": [state for _, state, _ in low.delays],
        "maxStep": min(low.max_step, scene.days),
        "check": bool(scene.check),
    }
    functions = "".join(f"{name}: {_function(values)},\n" for name, values in parts.items())
    return f"{{\n{functions}...{_json(facts)}}}"


def _json(value: Any) -> str:
    """JSON that no text inside it can turn into markup."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return re.sub(r"[<>&']", lambda found: f"\\u{ord(found[0]):04x}", text)


def _numbers(scene: Scene) -> dict[str, Settings]:
    """What may come from a fit: the settings that differ from the opening ones, and a curve."""
    opening = scene.presets["opening"]
    numbers = {
        key: {n: value for n, value in preset.items() if key == "opening" or value != opening[n]}
        for key, preset in scene.presets.items()
    }
    curve = {day: float(f"{value:.7g}") for day, value in scene.published.items()}
    return numbers | {"baseline": scene.baseline or {}, "curve": curve}


def _source(name: str) -> str:
    """A file of this package on one line. Its comments, each on a line of its own, are dropped."""
    lines = map(str.strip, (files(__package__) / name).read_text(encoding="utf-8").splitlines())
    return " ".join(line for line in lines if line and not line.startswith(("//", "/*")))


def html(scene: Scene, png: str) -> str:
    """The still picture, and a script that puts the live explorer in its place."""
    plain = ("name", "days", "until", "labels", "alt")
    spec = {key: getattr(scene, key) for key in plain} | {
        "daily": bool(scene.daily),
        "log": bool(scene.log),
        "align": scene.align,
        "headroom": HEADROOM,
        "start": scene.start and f"{scene.start:%Y-%m-%d}",
        "names": list(scene.presets["opening"]),
        "sliders": [slider._asdict() for slider in scene.sliders],
        "observed": [[day, float(f"{value:.12g}")] for day, value in scene.observed.items()],
        "outcomes": [[label, kind, scene.formulas.index(x)] for label, kind, x in scene.outcomes],
    }
    scripts = "\n".join(map(_source, ("solver.js", "chart.js", "explorer.js")))
    return (
        f'<div class="epibook-explorer tex2jax_ignore mathjax_ignore" id="explorer-{scene.name}" '
        f"data-explorer-numbers='{_json(_numbers(scene))}'>\n"
        f'<div class="ex-still">{image(scene, png)}\n'
        "<p>This figure has sliders on the website, and in a notebook that is running.</p></div>\n"
        f"<style>\n{_source('explorer.css')}\n</style>\n"
        f'<script>(() => {{\n"use strict";\n{scripts}\n'
        f"mount(document.currentScript.parentElement, {_json(spec)}, {_program(scene)});\n"
        "})();</script>\n</div>"
    )


def summary(scene: Scene) -> dict[str, list[float]]:
    """Numbers for the tests, which compare them with a tolerance.

    First the settings. Then what Python gets at several page addresses, for the browser to
    match: the curve on five days, and the outcomes; or nothing, where the model has no solution.
    """
    found = {
        f"{key}: {name}": np.ravel([*value.items()] if isinstance(value, dict) else value).tolist()
        for key, settings in _numbers(scene).items()
        for name, value in ({"points": settings} if key == "curve" else settings).items()
    }
    trials = {f"?{scene.name}={key}": preset for key, preset in scene.presets.items()}
    for shares in ([0.3], [0.7], [0.9, 0.1]):
        moved = {
            slider.name: slider.at(round(slider.steps * shares[i % len(shares)]))
            for i, slider in enumerate(scene.sliders)
        }
        address = "&".join(f"{scene.name}.{name}={value:.10g}" for name, value in moved.items())
        trials[f"?{address.replace('e+', 'e')}"] = scene.presets["opening"] | moved
    for address, settings in trials.items():
        try:
            curves, outcomes = scene.result(settings)
            numbers = [*curves["yours"][[scene.days * i // 5 for i in range(1, 6)]], *outcomes]
        except SolveError:
            numbers = []
        found[address] = [float(f"{x:.8g}") if np.isfinite(x) else 0.0 for x in numbers]
    return found
