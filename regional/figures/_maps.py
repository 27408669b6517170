"""Maps of the results."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, to_rgba
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from regional._errors import InputError
from regional._language import kind_name, tr
from regional._types import FloatArray
from regional.figures._style import plain
from regional.results import class_limits, has_shapes

FLOOD_PALETTE = ListedColormap(colormaps["viridis_r"](np.linspace(0.08, 1, 256)))
GF100_PALETTE = ListedColormap(colormaps["YlGnBu"](np.linspace(0.05, 0.95, 256)))
# Grey in the middle, since a white line could not be seen.
_CHANGE_PALETTE = ListedColormap(
    ["#67001f", "#b2182b", "#e66101", "#fdb863", "#d4d4d4", "#7fbfe0", "#3182bd", "#0b4a9c", "#1a0a50"]
)
_NO_VALUE_GREY = "0.75"
_RIVER_GREY = "0.45"
_SHAPES_A_PATH = 1000
"""The renderer refuses a path that crosses too many pixels."""


def plot_hq100_map(
    axes: Axes,
    gauges: gpd.GeoDataFrame,
    *,
    reaches: gpd.GeoDataFrame | None = None,
    sites: gpd.GeoDataFrame | None = None,
) -> None:
    """Reaches coloured by HQ100 and as wide as their catchments are large. Without reaches, the points.

    Args:
        axes: Where to draw.
        gauges: That layer of the results, or a part of it. A layer without shapes is passed over.
        reaches: Likewise.
        sites: Likewise.

    >>> from matplotlib.figure import Figure
    >>> plot_hq100_map(Figure().subplots(), results.gauges, reaches=results.reaches, sites=results.sites)
    """
    _require_positions(gauges)
    reaches, sites = drawable(reaches), drawable(sites)
    shown = gauges if reaches is None else reaches
    colours = _classed(axes, shown["hq100"], FLOOD_PALETTE, "HQ100 (m³/s)")
    if reaches is not None:
        _draw_rivers(axes, reaches, colours)
    gaps = reaches is not None and reaches["hq100"].isna().any()
    keys = [Line2D([], [], color=_NO_VALUE_GREY, label=tr("No value"))] if gaps else []
    _draw_places(axes, gauges, sites, colours if reaches is None else None, "hq100", "hq100", keys)
    _frame(axes, shown)


def plot_gf100_map(
    axes: Axes,
    gauges: gpd.GeoDataFrame,
    *,
    catchments: gpd.GeoDataFrame | None = None,
    reaches: gpd.GeoDataFrame | None = None,
    sites: gpd.GeoDataFrame | None = None,
) -> None:
    """Each reach's strip of land in the GF100 class of its catchment, and each gauge in its own.

    Args:
        axes: Where to draw.
        gauges: That layer of the results, or a part of it. A layer without shapes is passed over.
        catchments: Likewise.
        reaches: Likewise. Of many, the largest sixth is drawn as a guide.
        sites: Likewise.
    """
    _require_positions(gauges)
    catchments, reaches, sites = map(drawable, (catchments, reaches, sites))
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


def plot_trend_map(
    axes: Axes, gauges: gpd.GeoDataFrame, reaches: gpd.GeoDataFrame | None, significance: float
) -> None:
    """Gauges coloured by their `trend_pct`. Significant trends are triangles that point their way."""
    limits = [-15, -10, -5, -2, 2, 5, 10, 15]
    colours = ScalarMappable(BoundaryNorm(limits, 256, extend="both"), "RdBu")
    _colour_bar(axes, colours, limits, tr("Trend of the annual maxima (% a decade)"))
    if reaches is not None:
        _draw_rivers(axes, _main_rivers(reaches), None)
    clear, rises = gauges["trend_p"] < significance, gauges["trend_pct_lo"] + gauges["trend_pct_hi"] > 0
    keys = []
    for places, marker, size, label in (
        (gauges[~clear], "o", 1.6, tr("not significant")),
        (gauges[clear & rises], "^", 5, tr("rising, significant at {level:.0%}", level=significance)),
        (gauges[clear & ~rises], "v", 5, tr("falling")),
    ):
        _draw_points(axes, places, marker, _shades(colours, places["trend_pct"]), size * _marker_size(gauges))
        keys.append(Line2D([], [], ls="", marker=marker, mfc="white", mec="black", mew=0.6, label=label))
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0
    )
    _frame(axes, gauges if reaches is None else reaches)


def plot_change_map(
    axes: Axes, places: gpd.GeoDataFrame, flood: str, reaches: gpd.GeoDataFrame | None
) -> None:
    """Places of each `kind`, coloured by the `change` of a flood, on the rivers of a run."""
    limits = [-50, -25, -10, -5, 5, 10, 25, 50]
    colours = ScalarMappable(BoundaryNorm(limits, _CHANGE_PALETTE.N, extend="both"), _CHANGE_PALETTE)
    _colour_bar(axes, colours, limits, tr("Change of {flood} (%)", flood=flood))
    places = places.assign(percent=100 * places["change"]).dropna(subset=["percent", "geometry"])
    is_line, reaches = places.geom_type == "LineString", drawable(reaches)
    if is_line.any():
        _draw_rivers(axes, places[is_line], colours, "percent")
    elif reaches is not None:
        _draw_rivers(axes, _main_rivers(reaches), None)
    points, keys = places[~is_line].sort_values("percent", key=abs), []
    for kind, marker in (("gauge", "o"), ("site", "^"), ("reach", "s")):
        if len(own := points[points["kind"] == kind]):
            sizes = _marker_size(points) * np.where(own["percent"].abs() > limits[4], 2.5, 0.8)
            _draw_points(axes, own, marker, _shades(colours, own["percent"]), sizes)
            keys.append(Line2D([], [], ls="", marker=marker, mfc="white", mec="black", label=kind_name(kind)))
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0
    )
    _frame(axes, places if reaches is None else reaches)


def drawable(layer: pd.DataFrame | None) -> gpd.GeoDataFrame | None:
    """The layer, if it has any shape."""
    return layer if has_shapes(layer) else None


def _require_positions(gauges: pd.DataFrame) -> None:
    if not has_shapes(gauges):
        raise InputError(
            "there is no map, because no gauge has a position", "Add x and y to the gauge table."
        )


def _classed(axes: Axes, values: Any, palette: Colormap, label: str) -> ScalarMappable:
    limits = class_limits(values.to_numpy(float))
    colours = ScalarMappable(
        BoundaryNorm(limits, palette.N, extend="both"), palette.with_extremes(bad=_NO_VALUE_GREY)
    )
    _colour_bar(axes, colours, limits, label)
    return colours


def _shades(colours: ScalarMappable, values: Any) -> Any:
    # Unmasked, a missing value would get the colour of the highest class.
    return colours.to_rgba(np.ma.masked_invalid(values.to_numpy(float)))


def _colour_bar(axes: Axes, colours: ScalarMappable, limits: Sequence[float], label: str) -> None:
    place = axes.inset_axes((1.02, 0.08, 0.025, 0.84))
    axes.figure.colorbar(colours, cax=place, ticks=limits, format="%g", label=label)


def _main_rivers(reaches: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return reaches.nlargest(max(300, len(reaches) // 6), "area_km2")


def _draw_rivers(
    axes: Axes, reaches: gpd.GeoDataFrame, colours: ScalarMappable | None, field: str = "hq100"
) -> None:
    size = np.log(reaches["area_km2"].to_numpy(float))
    thinnest = float(np.clip(45 / np.sqrt(len(reaches)), 0.15, 1))
    widths = thinnest + (2.4 * ((size - size.min()) / max(np.ptp(size), 1)) ** 1.7).round(1)
    if colours is None:
        widths, strokes = 0.4 * widths, np.tile(to_rgba(_RIVER_GREY), (len(widths), 1))
    else:
        strokes = _shades(colours, reaches[field])
    paths, looks = paths_by_look(reaches.geometry.to_numpy(), np.column_stack([widths, strokes]))
    lines = PathCollection(
        paths, facecolors="none", edgecolors=looks[:, 1:], linewidths=looks[:, 0], capstyle="round"
    )
    axes.add_collection(lines, autolim=False)


def _draw_land(axes: Axes, catchments: gpd.GeoDataFrame, colours: ScalarMappable) -> None:
    paths, fill = paths_by_look(catchments.geometry.to_numpy(), _shades(colours, catchments["gf100"]))
    axes.add_collection(
        PathCollection(paths, facecolors=fill, edgecolors=fill, linewidths=0.2), autolim=False
    )


def _draw_places(
    axes: Axes,
    gauges: gpd.GeoDataFrame,
    sites: gpd.GeoDataFrame | None,
    colours: ScalarMappable | None,
    gauge_field: str,
    site_field: str,
    other_keys: Sequence[Line2D] = (),
) -> None:
    size, keys = _marker_size(gauges), list(other_keys)
    gauge_label = tr("Gauge") if colours is None else tr("Gauge, with its value")
    for places, marker, field, label in (
        (gauges[~gauges["used"]], "X", None, tr("Gauge left out")),
        (gauges[gauges["used"]], "o", gauge_field, gauge_label),
        (sites, "^", site_field, tr("Site")),
    ):
        if places is not None and len(places):
            ground = "white" if field else "0.6"
            fill = _shades(colours, places[field]) if colours and field else [ground]
            _draw_points(axes, places, marker, fill, size if colours is None else 1.4 * size)
            keys.append(Line2D([], [], ls="", marker=marker, mfc=ground, mec="black", mew=0.6, label=label))
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0
    )


def _marker_size(gauges: gpd.GeoDataFrame) -> float:
    return float(np.clip(200 / np.sqrt(len(gauges)), 4, 30))


def _draw_points(
    axes: Axes, places: gpd.GeoDataFrame, marker: str, fill: Any, size: float | FloatArray
) -> None:
    x, y = shapely.bounds(places.geometry.to_numpy())[:, :2].T
    rim = min(0.5, float(np.min(size, initial=10)) / 20)
    axes.scatter(x, y, s=size, c=fill, marker=marker, edgecolors="black", linewidths=rim, zorder=3)


def _frame(axes: Axes, layer: gpd.GeoDataFrame) -> None:
    west, south, east, north = layer.total_bounds
    margin = max(0.02 * max(east - west, north - south), 100)
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:g}"))
    axes.set(xlabel=tr("Easting (km), {system}", system=plain(layer.crs.name)), ylabel=tr("Northing (km)"))


def compound_path(shapes: Any) -> Path:
    """One path of several lines, or of several polygons with their holes."""
    parts = shapely.get_parts(shapes)
    if are_polygons := bool((shapely.get_dimensions(parts) == 2).any()):
        parts = shapely.get_rings(shapely.orient_polygons(parts))
    counts = shapely.get_num_coordinates(parts[~shapely.is_empty(parts)])
    ends, codes = np.cumsum(counts), np.full(counts.sum(), Path.LINETO)
    codes[ends - counts] = Path.MOVETO
    if are_polygons:
        codes[ends - 1] = Path.CLOSEPOLY
    return Path(shapely.get_coordinates(parts), codes)


def paths_by_look(shapes: Any, looks: FloatArray) -> tuple[list[Path], FloatArray]:
    """Few paths for many shapes, and the row of `looks` that the shapes of each share, in rising order."""
    groups = pd.DataFrame(looks).groupby(list(range(looks.shape[1]))).ngroup().to_numpy()
    order = np.argsort(groups, kind="stable")
    batches = [
        rows[first : first + _SHAPES_A_PATH]
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        for first in range(0, len(rows), _SHAPES_A_PATH)
    ]
    return [compound_path(shapes[rows]) for rows in batches], looks[[rows[0] for rows in batches]]
