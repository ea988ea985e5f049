"""A fit's parameters, with their intervals and any remarks, as text and as HTML."""

from collections.abc import Sequence
from html import escape
from math import floor, log10
from textwrap import fill

from epibook.display.shown import Shown

Row = tuple[str, str, str, str]
_HEAD = ("parameter", "value", "90% interval", "status")


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, without an exponent unless it is extreme."""
    value = float(f"{value:.{digits}g}")
    if not 1e-6 <= abs(value) < 1e12:
        return f"{value:g}"
    written = f"{value:,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"
    return written.rstrip("0").rstrip(".") if "." in written else written


def table(
    title: str, rows: Sequence[Row], remarks: Sequence[str], warnings: Sequence[str]
) -> Shown:
    """The title, the rows under their headings, and then the remarks and warnings."""
    return Shown(_text(title, rows, remarks, warnings), html=_html(title, rows, remarks, warnings))


def _text(title: str, rows: Sequence[Row], remarks: Sequence[str], warnings: Sequence[str]) -> str:
    a, b, c = (max(len(row[i]) for row in [_HEAD, *rows]) for i in range(3))
    lines = [f"{w:<{a}}  {x:>{b}}  {y:<{c}}  {z}" for w, x, y, z in [_HEAD, *rows]]
    notes = [*remarks, *(f"Warning: {warning}" for warning in warnings)]
    blocks = [[fill(title, 88)], lines, [fill(x, 88, subsequent_indent="  ") for x in notes]]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _html(title: str, rows: Sequence[Row], remarks: Sequence[str], warnings: Sequence[str]) -> str:
    """MathJax is told to leave it alone."""
    head = "".join(f"<th>{cell}</th>" for cell in _HEAD)
    body = "".join(f"<tr>{''.join(f'<td>{escape(x)}</td>' for x in row)}</tr>" for row in rows)
    notes = [*remarks, *(f"<strong>Warning.</strong> {escape(x)}" for x in warnings)]
    return (
        f'<div class="epibook-fit tex2jax_ignore mathjax_ignore"><p>{escape(title)}</p>'
        f'<table class="dataframe"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        + "".join(f'<p style="font-size:0.9em;margin:0.4em 0">{note}</p>' for note in notes)
        + "</div>"
    )
