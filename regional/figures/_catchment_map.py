"""Maps of one place: its catchment, and the gauges that weigh most there."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import PathPatch

from regional._language import number, tr
from regional.figures._labels import HALO, label_points
from regional.figures._maps import compound_path, paths_by_look
from regional.figures._style import COLOURS
from regional.results import has_shapes

_MOST_RIVERS = 2500
_MOST_NAMES = 12
_LEAST_SIDE_M = 3000
_STAR_POINTS = 13


def plot_catchment(
    axes: Axes,
    outline: shapely.Geometry,
    upstream: gpd.GeoDataFrame,
    reaches: gpd.GeoDataFrame | None,
    gauges: pd.DataFrame,
    point: shapely.Point | None,
    *,
    shared: shapely.Geometry | None = None,
) -> None:
    """A catchment with its `upstream` reaches, among the other rivers and the gauges.

    The `shared` land drains partly to the river below the point.
    """
    own_lines = list(upstream.geometry) if isinstance(upstream, gpd.GeoDataFrame) else []
    window = _frame(axes, [outline, point, *own_lines])
    _draw_outline(axes, outline, window, label=tr("Catchment"))
    _draw_outline(
        axes, shared, window, label=tr("Drains partly below the place"), fc="white", hatch="//", alpha=0.6
    )
    _draw_rivers(axes, reaches, window, "0.72")
    _draw_rivers(axes, upstream, window, COLOURS[0])
    _draw_place(axes, point)
    if has_shapes(gauges) and len(near := gauges[gauges["used"] & gauges.intersects(window)]):
        x, y = shapely.get_coordinates(near.geometry).T
        axes.plot(x, y, "o", ms=4, mfc="white", mec="black", mew=0.7, label=tr("Gauge"))
        if len(near) <= _MOST_NAMES:
            _label(axes, near.geometry, point, 7)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=4, frameon=False, borderaxespad=0.2)


def plot_donors(
    axes: Axes,
    donors: gpd.GeoDataFrame,
    outline: shapely.Geometry | None,
    reaches: gpd.GeoDataFrame | None,
    point: shapely.Point | None,
) -> None:
    """Gauges numbered in their order, around a place."""
    window = _frame(axes, [outline, point, *donors.geometry], margin=0.12)
    _draw_outline(axes, outline, window)
    _draw_rivers(axes, reaches, window, "0.65", most=_MOST_RIVERS // 3)
    axes.plot(donors.geometry.x, donors.geometry.y, "o", ms=5, mfc="white", mec="black", mew=0.8)
    _draw_place(axes, point)
    _label(axes, donors.geometry.set_axis([str(rank + 1) for rank in range(len(donors))]), point, 9)


def _frame(axes: Axes, shapes: Sequence[shapely.Geometry | None], margin: float = 0.05) -> shapely.Polygon:
    """Fill the Axes with the shapes at equal scale, north up, and add a scale bar."""
    west, south, east, north = shapely.total_bounds(np.array(shapes, object))
    room = np.array(axes.bbox.size)
    scale = (1 + 2 * margin) * np.max(np.maximum([east - west, north - south], _LEAST_SIDE_M) / room)
    centre, half = np.array([west + east, south + north]) / 2, scale * room / 2
    (west, south), (east, north) = centre - half, centre + half
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[])
    axes.spines[:].set(color="0.7", linewidth=0.6)

    wanted = (east - west) / 6
    decade = 10 ** np.floor(np.log10(wanted))
    length = decade * max(step for step in (1, 2, 5) if step * decade <= wanted)
    x, y = west + 0.02 * (east - west), south + 0.04 * (north - south)
    axes.plot([x, x + length], [y, y], color="black", linewidth=1.5, solid_capstyle="butt")
    text = f"{number(length / 1000)} km"
    axes.annotate(text, (x, y), (4, 3), textcoords="offset points", size=7, path_effects=HALO)
    axes.text(0.985, 0.975, "N ↑", transform=axes.transAxes, ha="right", va="top", path_effects=HALO)
    return shapely.box(west, south, east, north)


def _draw_outline(
    axes: Axes, outline: shapely.Geometry | None, window: shapely.Polygon, **style: Any
) -> None:
    if outline is None or outline.is_empty:
        return
    style = {"fc": "#f6eedb", "ec": "#8a6d2f", "lw": 0.8} | style
    axes.add_patch(PathPatch(compound_path(outline.simplify(window.length / 10_000)), **style))


def _draw_rivers(
    axes: Axes, reaches: pd.DataFrame | None, window: shapely.Polygon, colour: str, most: int = _MOST_RIVERS
) -> None:
    if not isinstance(reaches, gpd.GeoDataFrame):
        return
    shown = reaches[reaches.intersects(window)].nlargest(most, "area_km2")
    if len(shown):
        widths = 0.35 + 0.11 * np.log10(np.maximum(shown[["area_km2"]].to_numpy(float), 1)) ** 2
        paths, looks = paths_by_look(shown.geometry.to_numpy(), widths.round(2))
        axes.add_collection(
            PathCollection(
                paths, facecolors="none", edgecolors=colour, linewidths=looks[:, 0], capstyle="round"
            )
        )


def _draw_place(axes: Axes, point: shapely.Point | None) -> None:
    if point is not None:
        style: dict[str, Any] = {"ms": _STAR_POINTS, "mfc": COLOURS[1], "mec": "black", "mew": 0.6}
        axes.plot(point.x, point.y, "*", label=tr("This place"), zorder=3, **style)


def _label(axes: Axes, gauges: gpd.GeoSeries, place: shapely.Point | None, size: float) -> None:
    """Each gauge under its index, clear of the others and of the place's star."""
    points, rows = shapely.get_coordinates(gauges.to_numpy(), return_index=True)
    metres_a_point = np.ptp(axes.get_xlim()) / axes.bbox.width * axes.figure.dpi / 72
    corners = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * _STAR_POINTS / 4 * metres_a_point
    star = (shapely.get_coordinates(place)[:, None] + corners).reshape(-1, 2)
    label_points(axes, points, gauges.index[rows].tolist(), np.vstack([points, star]), fontsize=size)
