"""Draw a model as one column of boxes, which stays legible on a narrow screen.

An arrow to the next box goes straight down. Arrivals and departures use a box's right side. All
other arrows leave on the left and run in lanes beyond their labels, so nothing crosses any text.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import sympy as sp
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from epibook.display import colours
from epibook.display.fonts import Lettering
from epibook.display.style import styled
from epibook.display.typeset import Arrow, latex

HALF_WIDTH, PORT, GAP, LANE, FONT = 0.36, 0.34, 0.55, 0.17, 12  # inches, and points
INK = "0.25"
Text = dict[str, Any]  # the arguments of ``Axes.text``


def _width(text: Text, size: float) -> float:
    """The width of a text in inches, at a size in points."""
    font = FontProperties(family=text.get("family"))
    width = MathTextParser("path").parse(text["s"], dpi=72, prop=font).width
    return width * size / font.get_size_in_points() / 72


def _label(name: str, rate: str, lettering: Lettering) -> tuple[Text, float]:
    """The text beside an arrow, and the room that it needs in inches."""
    plain = name.replace("$", r"\$")
    text = lettering.set(f"{plain}  ${rate}$".strip() if rate else plain)
    try:
        return text, 0.2 + _width(text, FONT)
    except ValueError:  # Matplotlib cannot typeset a formula with cases
        return _label(name, "", lettering)


def _colour(state: str) -> str:
    """A state's colour, which is grey unless its name starts with one of the book's letters."""
    initial = state[0].upper()
    return colours.colour(initial if initial.isupper() else "guide")


@styled()
def draw(states: Sequence[str], arrows: Sequence[Arrow]) -> Figure:
    """A new figure with a box for each state and an arrow for each flow."""
    symbols = {state: f"${latex(sp.Symbol(state))}$" for state in states}
    lettering = Lettering([*symbols.values(), *(text for arrow in arrows for text in arrow[2:])])
    names = {state: lettering.set(symbol) for state, symbol in symbols.items()}
    half = max(HALF_WIDTH, *(_width(name, FONT + 5) / 2 + 0.06 for name in names.values()))
    following = dict(zip(states, states[1:], strict=False))
    straight, around, outside = {}, [], []
    for source, target, name, rate in arrows:
        label = _label(name, rate, lettering)
        if source is None or target is None:
            outside.append((source or target or "", source is None, *label))
        elif following.get(source) == target and source not in straight:
            straight[source] = label
        else:
            around.append((source, target, *label))
    around.sort(key=lambda arrow: abs(states.index(arrow[0]) - states.index(arrow[1])))
    ports = {
        "left": Counter(end for arrow in around for end in arrow[:2]),
        "right": Counter(arrow[0] for arrow in outside),
    }
    top, height, y = {}, {}, 0.0
    for state in states:
        top[state], height[state] = y, 0.16 + PORT * max(1, *(n[state] for n in ports.values()))
        y -= height[state] + GAP
    taken: Counter[tuple[str, str]] = Counter()

    def port(side: str, state: str) -> float:
        taken[side, state] += 1
        return top[state] - height[state] * (taken[side, state] - 0.5) / ports[side][state]

    inner = half + max((arrow[3] for arrow in around), default=0)
    left = inner + LANE * len(around) + 0.1
    widths = [width for _, width in straight.values()]
    widths += [half + 0.59 + arrow[3] for arrow in outside]
    right = max([half, *widths]) + 0.1
    margin = max(0.0, 5.6 - left - right) / 2
    figure = plt.figure(figsize=(left + right + 2 * margin, 0.3 - y - GAP), layout="none")
    ax = figure.add_axes((0, 0, 1, 1))
    ax.set(xlim=(-left - margin, right + margin), ylim=(y + GAP - 0.1, 0.2))
    ax.set_axis_off()

    def arrow(points: list[tuple[float, float]]) -> None:
        style = {"arrowstyle": "-|>", "mutation_scale": 14, "color": INK, "linewidth": 1.3}
        ax.add_patch(FancyArrowPatch(path=Path(points), **style))  # type: ignore[arg-type]

    for state in states:
        bottom, colour = top[state] - height[state], _colour(state)
        box = FancyBboxPatch(
            (-half, bottom), 2 * half, height[state], "round,pad=0,rounding_size=0.08"
        )
        box.set(facecolor=to_rgba(colour, 0.22), edgecolor=colour, linewidth=2)
        ax.add_patch(box)
        middle = bottom + height[state] / 2
        ax.text(0, middle, **names[state], ha="center", va="center", size=FONT + 5)
        if state in straight:
            arrow([(0, bottom), (0, bottom - GAP)])
            ax.text(0.13, bottom - GAP / 2, **straight[state][0], va="center", size=FONT)
    for lane, (source, target, text, _) in enumerate(around):
        x, y0, y1 = -inner - LANE * lane, port("left", source), port("left", target)
        for points in ([(-half, y0), (x, y0)], [(x, y0), (x, y1)]):
            ax.plot(*zip(*points, strict=True), color=INK, linewidth=1.3)
        arrow([(x, y1), (-half, y1)])
        ax.text(-half - 0.08, y0 + 0.02, **text, ha="right", va="bottom", size=FONT)
    for state, arriving, text, _ in outside:
        level = port("right", state)
        arrow([(half, level), (half + 0.54, level)][:: -1 if arriving else 1])
        ax.text(half + 0.61, level, **text, va="center", size=FONT)
    return figure
