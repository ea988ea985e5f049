"""A figure's plotted data as a few numbers, so that a test can tell when a picture changes.

Pixels differ between machines; these numbers do not depend on fonts or layout.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import collections, dates, patches
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.quiver import Quiver

MIME = "application/vnd.epibook.figure+json"
_SHAPES = (patches.Rectangle, patches.Polygon, patches.Ellipse, patches.Wedge, patches.PathPatch)
_BLOCKS = 6


def panels(figure: Figure) -> list[Axes]:
    """Every set of axes in a figure, insets included."""
    return [panel for ax in figure.axes for panel in (ax, *ax.child_axes) if type(panel) is Axes]


def shows_dates(axis: Axis) -> bool:
    """Whether an axis is a calendar."""
    return isinstance(axis.get_major_locator(), dates.DateLocator) or isinstance(
        axis.get_major_formatter(), dates.AutoDateFormatter | dates.DateFormatter
    )


def summarise(figure: Figure) -> dict[str, list[float]]:
    """Short lists of numbers for what is drawn, under labels such as "panel 1, line 2, y"."""
    summary = {}
    for number, ax in enumerate(panels(figure), 1):
        if ax.get_label() == "<colorbar>":
            continue
        by_kind = defaultdict(list)
        for kind, parts in _drawn(ax):
            by_kind[kind].append(parts)
        for kind, artists in by_kind.items():
            pooled = len(artists) > 8  # bars, or a bundle of curves, count as one
            columns = defaultdict(list)
            for index, parts in enumerate(artists, 1):
                for part, values in parts.items():
                    name = f"{kind}s" if pooled else f"{kind} {index}"
                    flat: np.ndarray = np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()
                    columns[f"panel {number}, {name}, {part}"].append(flat)
            for label, pieces in columns.items():
                values = np.concatenate(pieces)
                finite = np.isfinite(values)
                if values.size:
                    summary[label] = _condense(np.where(finite, values, 0))
                if not finite.all():
                    summary[f"{label}, gaps"] = [float(np.sum(~finite))]
    return summary


def _drawn(ax: Axes) -> Iterator[tuple[str, dict[str, Any]]]:
    for line in ax.lines:
        yield "line", _coordinates(ax, line.get_xydata(), line.get_transform())
    for patch in ax.patches:
        if isinstance(patch, _SHAPES):  # arrows and rounded boxes are shaped by the layout
            corners = patch.get_patch_transform().transform(patch.get_path().vertices)
            if isinstance(patch, patches.Rectangle):
                corners = corners[[0, 2]]
            yield "shape", _coordinates(ax, corners, patch.get_data_transform())
    for image in ax.images:
        corners = np.reshape(image.get_extent(), (2, 2)).T
        yield "image", _coordinates(ax, corners, ax.transData) | _shades(image)
    for group in ax.collections:
        if isinstance(group, ContourSet):
            outlines = [point for path in group.get_paths() for point in _outline(path)]
            yield "contours", _coordinates(ax, outlines, ax.transData) | {"levels": group.levels}
        elif isinstance(group, collections.QuadMesh):
            yield "mesh", _coordinates(ax, group.get_coordinates(), ax.transData) | _shades(group)
        elif group.get_offset_transform() == ax.transData:
            parts = _coordinates(ax, group.get_offsets(), ax.transData) | _shades(group)
            if isinstance(group, Quiver):
                parts |= {"u": group.U, "v": group.V}
            elif isinstance(group, collections.PathCollection) and len(group.get_sizes()) > 1:
                parts["size"] = group.get_sizes()
            yield "points", parts
        else:
            points = np.vstack([np.empty((0, 2)), *(path.vertices for path in group.get_paths())])
            yield "fill", _coordinates(ax, points, group.get_transform()) | _shades(group)


def _coordinates(ax: Axes, points: Any, transform: Any) -> dict[str, Any]:
    """The x and y of some points, as far as they are data and not places on the page."""
    points = np.ma.filled(np.ma.asarray(points, float), np.nan).reshape(-1, 2)
    parts = {}
    for name, axis, values, across in (
        ("x", ax.xaxis, points[:, 0], ax.get_xaxis_transform()),
        ("y", ax.yaxis, points[:, 1], ax.get_yaxis_transform()),
    ):
        if transform != ax.transData and transform != across:
            continue
        if shows_dates(axis):
            values = values - dates.date2num(np.datetime64("2020-01-01"))
        elif axis.get_scale() == "log":  # what lies below the axis is unseen, and often noise
            values = np.log10(np.maximum(values, min(axis.get_view_interval())))
        elif axis.get_scale() != "linear":
            values = axis.get_transform().transform(values)
        parts[name] = values
    return parts


def _shades(artist: Any) -> dict[str, Any]:
    values = artist.get_array()
    if values is None:
        return {}
    return {"value": np.ma.log10(values) if isinstance(artist.norm, LogNorm) else values}


def _outline(path: Path) -> list[Any]:
    """A contour's bounds and centre, which do not depend on where its tracing began."""
    pieces = [np.asarray(piece) for piece in path.to_polygons(closed_only=False)]
    if not pieces:
        return []
    starts, ends = np.vstack([p[:-1] for p in pieces]), np.vstack([p[1:] for p in pieces])
    centre = np.average((starts + ends) / 2, axis=0, weights=np.hypot(*(ends - starts).T) + 1e-300)
    return [np.min(path.vertices, axis=0), centre, np.max(path.vertices, axis=0)]


def _condense(values: np.ndarray) -> list[float]:
    """The extremes, and two numbers for each stretch of a long series.

    The mean follows the curve's shape. In the sum weighted 1, 1, -2 a smooth curve nearly
    cancels, so one changed point shows at full size however many points there are.
    """
    if len(values) > 2 * _BLOCKS + 2:
        numbers = [values.min(), values.max()]
        for block in np.array_split(values, _BLOCKS):
            weights = np.linspace(1, 1.5, len(block)) * np.resize([1, 1, -2], len(block))
            numbers += [block.mean(), weights @ block]
        values = np.array(numbers)
    largest = np.abs(values).max() or 1
    places = 5 - int(np.floor(np.log10(largest)))
    return [round(float(value), places) + 0.0 for value in values]
