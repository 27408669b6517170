"""Maps of one place: its catchment, and the gauges that weigh most there."""

from collections.abc import Callable, Sequence
from itertools import islice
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
from regional.formats import Picture
from regional.results import has_shapes
from regional.rivers import labels_of

_MOST_RIVERS = 2500
_MOST_GAUGES, _MOST_NAMES = 30, 20
_MOST_RIVER_NAMES = 12
_OTHER_RIVERS = "#7fb2d6"
_BACKGROUND_PIXELS = 1400
_LEAST_SIDE_M = 6000
_LEAST_CELLS = 14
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
    relief: Picture | None = None,
    background: Callable[[Sequence[float], tuple[int, int]], Any] | None = None,
) -> None:
    """A catchment with its `upstream` reaches, among the other rivers and the gauges.

    The `shared` land drains partly to the river below the point. `background` gives the pixels of a map for
    some bounds and a shape, and is drawn over the `relief`.
    """
    own_lines = list(upstream.geometry) if isinstance(upstream, gpd.GeoDataFrame) else []
    window = _frame(axes, [outline, point, *own_lines], 0.08, _least_side(relief))
    _draw_relief(axes, relief, window)
    if background is not None:
        west, south, east, north = window.bounds
        shape = round(_BACKGROUND_PIXELS * (north - south) / (east - west)), _BACKGROUND_PIXELS
        axes.imshow(background(window.bounds, shape), extent=(west, east, south, north), aspect="auto")
    _draw_outline(axes, outline, window, label=tr("Catchment"))
    _draw_outline(
        axes, shared, window, label=tr("Drains partly below the place"), fc="none", hatch="//", lw=0.4
    )
    _draw_rivers(axes, reaches, window, _OTHER_RIVERS)
    _draw_rivers(axes, upstream, window, COLOURS[0])
    _draw_place(axes, point)
    if has_shapes(gauges) and len(near := gauges[gauges["used"] & gauges.intersects(window)]):
        label = tr("Gauge")
        if len(near) > _MOST_GAUGES:
            near = near.nlargest(_MOST_NAMES, "area_km2")
            label = tr("The {count} largest gauges", count=_MOST_NAMES)
        x, y = shapely.get_coordinates(near.geometry).T
        axes.plot(x, y, "o", ms=4, mfc="white", mec="black", mew=0.7, label=label)
        _label(axes, near.geometry.set_axis(labels_of(near)), point, 6.5)
    _name_rivers(axes, upstream, reaches, window, point)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=4, frameon=False, borderaxespad=0.2)


def plot_donors(
    axes: Axes,
    donors: gpd.GeoDataFrame,
    outline: shapely.Geometry | None,
    reaches: gpd.GeoDataFrame | None,
    point: shapely.Point | None,
    *,
    relief: Picture | None = None,
) -> None:
    """Gauges numbered in their order, around a place."""
    window = _frame(axes, [outline, point, *donors.geometry], 0.12, _least_side(relief))
    _draw_relief(axes, relief, window)
    _draw_outline(axes, outline, window)
    _draw_rivers(axes, reaches, window, _OTHER_RIVERS, most=_MOST_RIVERS // 3)
    axes.plot(donors.geometry.x, donors.geometry.y, "o", ms=5, mfc="white", mec="black", mew=0.8)
    _draw_place(axes, point)
    _label(axes, donors.geometry.set_axis([str(rank + 1) for rank in range(len(donors))]), point, 9)


def _least_side(relief: Picture | None) -> float:
    """A closer view than this would show too little of the land to find one's way."""
    if relief is None or relief.bounds is None:
        return _LEAST_SIDE_M
    cell_m = (relief.bounds[3] - relief.bounds[1]) / len(relief.pixels())
    return max(_LEAST_SIDE_M, _LEAST_CELLS * cell_m)


def _frame(
    axes: Axes, shapes: Sequence[shapely.Geometry | None], margin: float, least_m: float
) -> shapely.Polygon:
    """Fill the Axes with the shapes at equal scale, north up, and add a scale bar."""
    west, south, east, north = shapely.total_bounds(np.array(shapes, object))
    room = np.array(axes.bbox.size)
    scale = (1 + 2 * margin) * np.max(np.maximum([east - west, north - south], least_m) / room)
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


def _draw_relief(axes: Axes, relief: Picture | None, window: shapely.Polygon) -> None:
    """Pale enough for lines and names. Only the part in view is drawn, which is many times faster."""
    if relief is None or relief.bounds is None:
        return
    pixels, (west, south, east, north) = relief.pixels(), relief.bounds
    x, y = np.linspace(west, east, pixels.shape[1] + 1), np.linspace(north, south, pixels.shape[0] + 1)
    left, right = np.clip(np.searchsorted(x, window.bounds[::2]) + np.array([-3, 3]), 0, len(x) - 1)
    top, bottom = np.clip(
        np.searchsorted(-y, np.negative(window.bounds[::-2])) + np.array([-3, 3]), 0, len(y) - 1
    )
    if left < right and top < bottom:
        style: dict[str, Any] = {"cmap": "gray", "vmin": -420, "vmax": 255, "interpolation": "bicubic"}
        extent = x[left], x[right], y[bottom], y[top]
        axes.imshow(pixels[top:bottom, left:right], extent=extent, aspect="auto", **style)


def _name_rivers(
    axes: Axes,
    upstream: pd.DataFrame,
    reaches: pd.DataFrame | None,
    window: shapely.Polygon,
    place: shapely.Point | None,
) -> None:
    """The largest in view, those of the catchment first, each halfway along what is seen of it."""
    if not isinstance(reaches, gpd.GeoDataFrame):
        return
    middles = reaches[(reaches["river"].fillna("") != "") & reaches.intersects(window)]
    middles = middles.set_geometry(middles.intersection(window).representative_point())
    middles = middles.assign(is_own=middles.index.isin(upstream.index))
    rivers = (
        middles.sort_values(["is_own", "area_km2"], ascending=False).groupby("river", sort=False).geometry
    )
    named = {str(name): own.iloc[len(own) // 2] for name, own in islice(rivers, _MOST_RIVER_NAMES)}
    if named:
        _label(axes, gpd.GeoSeries(named), place, 7, color=COLOURS[0], fontstyle="italic")


def _draw_outline(
    axes: Axes, outline: shapely.Geometry | None, window: shapely.Polygon, **style: Any
) -> None:
    if outline is None or outline.is_empty:
        return
    style = {"fc": ("#f2c14e", 0.2), "ec": "#8a5a14", "lw": 0.9} | style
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


def _label(axes: Axes, gauges: gpd.GeoSeries, place: shapely.Point | None, size: float, **style: Any) -> None:
    """Each point under its index, clear of the others and of the place's star."""
    points, rows = shapely.get_coordinates(gauges.to_numpy(), return_index=True)
    metres_a_point = np.ptp(axes.get_xlim()) / axes.bbox.width * axes.figure.dpi / 72
    corners = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * _STAR_POINTS / 4 * metres_a_point
    star = (shapely.get_coordinates(place)[:, None] + corners).reshape(-1, 2)
    label_points(axes, points, gauges.index[rows].tolist(), np.vstack([points, star]), fontsize=size, **style)
