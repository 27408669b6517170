"""Maps of the results."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from regional._language import tr
from regional._types import FloatArray
from regional.figures._style import plain
from regional.formats._class_limits import class_limits

FLOOD_PALETTE = ListedColormap(colormaps["viridis_r"](np.linspace(0.08, 1, 256)))
GF100_PALETTE = ListedColormap(colormaps["YlGnBu"](np.linspace(0.05, 0.95, 256)))
_RIVER_GREY = "0.45"


def plot_hq100_map(
    axes: Axes,
    gauges: gpd.GeoDataFrame,
    *,
    reaches: gpd.GeoDataFrame | None = None,
    sites: gpd.GeoDataFrame | None = None,
) -> None:
    """Reaches coloured by HQ100 and as wide as their catchments are large. Without reaches, the points."""
    shown = gauges if reaches is None else reaches
    colours = _classed(axes, shown["hq100"], FLOOD_PALETTE, "HQ100 (m³/s)")
    if reaches is not None:
        _draw_rivers(axes, reaches, colours)
    _draw_places(axes, gauges, sites, colours if reaches is None else None, "hq100", "hq100")
    _frame(axes, shown)


def plot_gf100_map(
    axes: Axes,
    gauges: gpd.GeoDataFrame,
    *,
    catchments: gpd.GeoDataFrame | None = None,
    reaches: gpd.GeoDataFrame | None = None,
    sites: gpd.GeoDataFrame | None = None,
) -> None:
    """Each reach's strip of land in the GF100 class of its catchment, and each gauge in its own."""
    shown = gauges if catchments is None else catchments
    colours = _classed(axes, shown["gf100"], GF100_PALETTE, tr("GF100 = HQ100 / A^0.6"))
    if catchments is not None:
        _draw_land(axes, catchments, colours)
    if reaches is not None:
        _draw_rivers(axes, _main_rivers(reaches), None)
    _draw_places(axes, gauges, sites, colours, "local_gf100", "gf100")
    _frame(axes, shown)


def plot_residual_map(axes: Axes, gauges: gpd.GeoDataFrame, reaches: gpd.GeoDataFrame | None = None) -> None:
    """Gauges coloured by their column `log_error`: the logarithm of estimate over own value."""
    ratios = [0.5, 0.67, 0.8, 0.9, 1.1, 1.25, 1.5, 2]
    colours = ScalarMappable(BoundaryNorm(ratios, 256, extend="both"), "RdBu")
    _colour_bar(axes, colours, ratios, tr("HQ100 as if ungauged / the gauge's own"))
    if reaches is not None:
        _draw_rivers(axes, _main_rivers(reaches), None)
    fill = colours.to_rgba(np.exp(gauges["log_error"].to_numpy()))
    _draw_points(axes, gauges, "o", fill, 1.6 * _marker_size(gauges))
    _frame(axes, gauges if reaches is None else reaches)


def _classed(axes: Axes, values: Any, palette: Colormap, label: str) -> ScalarMappable:
    limits = class_limits(values.to_numpy(float))
    colours = ScalarMappable(BoundaryNorm(limits, palette.N, extend="both"), palette)
    _colour_bar(axes, colours, limits, label)
    return colours


def _colour_bar(axes: Axes, colours: ScalarMappable, limits: Sequence[float], label: str) -> None:
    place = axes.inset_axes((1.02, 0.08, 0.025, 0.84))
    axes.figure.colorbar(colours, cax=place, ticks=limits, format="%g", label=label)


def _main_rivers(reaches: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return reaches.nlargest(max(300, len(reaches) // 6), "area_km2")


def _draw_rivers(axes: Axes, reaches: gpd.GeoDataFrame, colours: ScalarMappable | None) -> None:
    reaches = reaches.sort_values("area_km2")
    lines, row = shapely.get_parts(reaches.geometry.to_numpy(), return_index=True)
    size = np.log(reaches["area_km2"].to_numpy(float))[row]
    thinnest = float(np.clip(45 / np.sqrt(len(reaches)), 0.3, 1))
    widths = thinnest + 2.4 * ((size - size.min()) / max(np.ptp(size), 1)) ** 1.7
    if colours is None:
        widths, strokes = 0.4 * widths, [_RIVER_GREY]
    else:
        strokes = colours.to_rgba(reaches["hq100"].to_numpy(float)[row]).tolist()
    axes.add_collection(
        LineCollection(vertices_of(lines), linewidths=widths, colors=strokes, capstyle="round")
    )


def _draw_land(axes: Axes, catchments: gpd.GeoDataFrame, colours: ScalarMappable) -> None:
    polygons, row = shapely.get_parts(catchments.geometry.to_numpy(), return_index=True)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    outlines = [Path(ring, closed=True) for ring in vertices_of(rings)]
    starts = np.searchsorted(polygon, np.arange(len(polygons) + 1))
    paths = [Path.make_compound_path(*outlines[first:last]) for first, last in pairwise(starts)]
    fill = colours.to_rgba(catchments["gf100"].to_numpy(float)[row])
    axes.add_collection(PathCollection(paths, facecolors=fill, edgecolors=fill, linewidths=0.2))


def vertices_of(lines: Any) -> list[FloatArray]:
    """The coordinates of each line or ring."""
    return np.split(shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines))[:-1])


def _draw_places(
    axes: Axes,
    gauges: gpd.GeoDataFrame,
    sites: gpd.GeoDataFrame | None,
    colours: ScalarMappable | None,
    gauge_field: str,
    site_field: str,
) -> None:
    size, keys = _marker_size(gauges), []
    for places, marker, field, label in (
        (gauges[~gauges["used"]], "X", None, tr("Gauge left out")),
        (
            gauges[gauges["used"]],
            "o",
            gauge_field,
            tr("Gauge") if colours is None else tr("Gauge, with its value"),
        ),
        (sites, "^", site_field, tr("Site")),
    ):
        if places is not None and len(places):
            ground = "white" if field else "0.6"
            fill = colours.to_rgba(places[field].to_numpy(float)) if colours and field else [ground]
            _draw_points(axes, places, marker, fill, size if colours is None else 1.4 * size)
            keys.append(Line2D([], [], ls="", marker=marker, mfc=ground, mec="black", mew=0.6, label=label))
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0
    )


def _marker_size(gauges: gpd.GeoDataFrame) -> float:
    return float(np.clip(200 / np.sqrt(len(gauges)), 9, 30))


def _draw_points(axes: Axes, places: gpd.GeoDataFrame, marker: str, fill: Any, size: float) -> None:
    x, y = shapely.bounds(places.geometry.to_numpy())[:, :2].T
    axes.scatter(x, y, s=size, c=fill, marker=marker, edgecolors="black", linewidths=0.5, zorder=3)


def _frame(axes: Axes, layer: gpd.GeoDataFrame) -> None:
    west, south, east, north = layer.total_bounds
    margin = max(0.02 * max(east - west, north - south), 100)
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:g}"))
    axes.set(xlabel=tr("Easting (km), {system}", system=plain(layer.crs.name)), ylabel=tr("Northing (km)"))
