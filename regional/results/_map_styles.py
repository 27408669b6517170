"""How the layers of the results look in QGIS, and the classes that all maps share."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from regional._language import current_language, number, tr
from regional._types import FloatArray
from regional.results._qml import Rule, Symbol, labels, renderer, style
from regional.results._schema import DescribedLayer, describe_field

_ROUND_STEPS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8))
_MOST_CLASSES = 10


def class_limits(values: FloatArray) -> list[float]:
    """Round limits, evenly spaced in logarithms, that span all but the extreme values.

    >>> class_limits(np.array([0.4, 3.0, 80.0]))
    [0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0]
    """
    low, high = np.nanpercentile(values, [0.2, 99.95])
    decades = 10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.ceil(np.log10(high)) + 1)
    for steps in reversed(_ROUND_STEPS):
        ladder = np.outer(decades, steps).ravel()
        first, last = np.searchsorted(ladder, [low, high])
        if last - first <= _MOST_CLASSES:
            break
    limits = ladder[first:last] if last - first > 1 else ladder[first - 1 : last + 1]
    return [float(f"{limit:.3g}") for limit in limits]


# Blue rivers on brown land, each darkening steadily, so that they differ for colour-blind readers too.
_FLOOD_COLOURS = ((135, 205, 235), (40, 165, 200), (20, 105, 190), (75, 45, 160), (35, 0, 55))
_LAND_COLOURS = ((255, 247, 188), (254, 220, 130), (254, 170, 60), (215, 95, 10), (130, 45, 5))
_WHITE, _GREY, _BLACK, _PINK = "255,255,255,255", "130,130,130,255", "0,0,0,255", "230,90,170,255"
_FLAGGED, _UNFLAGGED = "coalesce(\"flags\", '') <> ''", "coalesce(\"flags\", '') = ''"
_WIDEST_MM = 1.6
_OVERVIEW_SCALE, _LABELS_IN_OVERVIEW = 600_000, 60


def styles_of(layers: Sequence[DescribedLayer]) -> dict[str, str]:
    """The QML of each layer, in the current language. That of a plain table has only aliases and decimals."""
    return _styles(layers, "hq100")


def other_styles_of(layers: Sequence[DescribedLayer]) -> dict[str, dict[str, str]]:
    """The styles that show the design values or the values in force, by their field and layer."""
    return {flood: _styles(layers, flood) for flood in ("in_force_hq100", "design_hq100")}


def _styles(layers: Sequence[DescribedLayer], flood: str) -> dict[str, str]:
    # Where no reach or catchment shows the floods, the points do.
    coloured = not any(layer.has_shapes for layer in layers if layer.name in ("reaches", "catchments"))
    return {
        layer.name: _style(layer, flood, coloured)
        for layer in layers
        if flood == "hq100"
        or (layer.has_shapes and flood in layer.fields and (coloured or layer.name != "gauges"))
    }


def _style(layer: DescribedLayer, flood: str, coloured: bool) -> str:
    table = layer.table
    if not layer.has_shapes:
        return style(layer.fields)
    if layer.name == "reaches":
        return style(layer.fields, _reaches(table, flood), title=_name_or_id(table, "river"))
    if layer.name == "river_lines":
        return style(layer.fields, _river_lines(table, flood))
    if layer.name == "catchments":
        rules = _classes(table["gf100"], "GF100 {range}", _LAND_COLOURS, _land)
        return style(layer.fields, renderer(rules), _faded(), title='"reach_id"')
    if layer.name == "inflows":
        rules = [
            Rule(tr("Inflow"), '"discharge_m3s" >= 0', _marker("circle", _WHITE)),
            Rule(tr("Withdrawal"), '"discharge_m3s" < 0', _marker("cross_fill", _GREY, angle="45")),
        ]
        return style(layer.fields, renderer(rules), labels('"inflow_id"', priority=5), title='"inflow_id"')
    name = _name_or_id(table, "name")
    if layer.name == "gauges":
        named = labels(_thinned(name, table), priority=5)
        return style(layer.fields, _gauges(table, flood, coloured), named, title=name)
    return style(
        layer.fields, _sites(table, flood, coloured), labels(_with_flood(name, flood), priority=8), title=name
    )


def _reaches(table: pd.DataFrame, flood: str) -> Element:
    low, high = np.log([table["area_km2"].min().clip(0.01), table["area_km2"].max()])
    size = f'clamp(0, (ln(max("area_km2", 0.01)) - ({low:.3f})) / {max(high - low, 1):.3f}, 1)'
    # Many brooks must be thin, or they hide the rivers.
    thinnest = np.clip(15 / np.sqrt(len(table)), 0.18, 0.4)
    width = {"outlineWidth": f"{thinnest:.2f} + {_WIDEST_MM - thinnest:.2f} * {size} ^ 1.7"}

    def lines(opacity: float, **look: str) -> list[Rule]:
        shared = {"line_width": "0.8", "line_width_unit": "MM", "joinstyle": "round", **look}
        return _flood_classes(
            table[flood], lambda colour: Symbol("line", {"line_color": colour, **shared}, width, opacity)
        )

    dashes = {"use_custom_dash": "1", "customdash": "1.8;0.9", "customdash_unit": "MM", "capstyle": "flat"}
    rules = [
        Rule(tr("Without flags"), _UNFLAGGED, rules=lines(1, capstyle="round")),
        Rule(tr("With flags: use with care"), _FLAGGED, rules=lines(0.85, **dashes)),
    ]
    return renderer(rules, order_by='"area_km2"')


def _river_lines(table: pd.DataFrame, flood: str) -> Element:
    def lines(**look: str) -> list[Rule]:
        return _flood_classes(table[flood], lambda colour: Symbol("line", {"line_color": colour, **look}))

    doubtful = lines(line_width="0.4", line_style="dash")
    return renderer(
        [
            Rule(tr("Good match"), "\"match\" = 'good'", rules=lines(line_width="0.8")),
            Rule(tr("Likely match"), "\"match\" = 'likely'", rules=lines(line_width="0.4")),
            Rule(tr("Doubtful match: check it"), "\"match\" NOT IN ('good', 'likely')", rules=doubtful),
        ]
    )


def _gauges(table: pd.DataFrame, flood: str, coloured: bool) -> Element:
    left_out = Rule(tr("Gauge left out"), 'NOT "used"', _marker("cross_fill", _GREY, angle="45"))
    if coloured:
        classes = _flood_classes(table[flood], lambda colour: _marker("circle", colour))
        return renderer([Rule(tr("Gauge"), '"used"', rules=classes), left_out])
    plain = Rule(tr("Gauge"), f'"used" AND {_UNFLAGGED}', _marker("circle", _WHITE))
    flagged = Rule(tr("Gauge with flags"), f'"used" AND {_FLAGGED}', _marker("circle", _PINK))
    return renderer([plain, flagged, left_out])


def _sites(table: pd.DataFrame, flood: str, coloured: bool) -> Element:
    if coloured:
        return renderer(_flood_classes(table[flood], lambda colour: _marker("triangle", colour, size="3.4")))
    kinds = (
        (tr("Site"), f'"hq100" IS NOT NULL AND {_UNFLAGGED}', _WHITE),
        (tr("Site with flags"), f'"hq100" IS NOT NULL AND {_FLAGGED}', _PINK),
        (tr("Site without values"), '"hq100" IS NULL', _GREY),
    )
    return renderer(
        [Rule(label, which, _marker("triangle", fill, size="3.4")) for label, which, fill in kinds]
    )


def _flood_classes(floods: pd.Series, symbol: Callable[[str], Symbol]) -> list[Rule]:
    return _classes(floods, _label(str(floods.name)) + " {range} m³/s", _FLOOD_COLOURS, symbol)


def _classes(
    values: pd.Series, label: str, stops: Sequence[tuple[int, int, int]], symbol: Callable[[str], Symbol]
) -> list[Rule]:
    """Rules that leave no feature undrawn: the outer classes are open, and one takes the gaps."""
    field, known = f'"{values.name}"', values[values > 0].to_numpy(float)
    gaps = Rule(tr("No value"), f"{field} IS NULL", symbol(_GREY))
    if not len(known):
        return [gaps]
    limits = class_limits(known)
    ranges = [
        (f"< {number(limits[0])}", f"{field} < {limits[0]:g}"),
        *(
            (f"{number(a)} – {number(b)}", f"{field} >= {a:g} AND {field} < {b:g}")
            for a, b in pairwise(limits)
        ),
        (f"≥ {number(limits[-1])}", f"{field} >= {limits[-1]:g}"),
    ]
    places = np.linspace(0, len(stops) - 1, len(ranges))
    colours = np.transpose([np.interp(places, np.arange(len(stops)), part) for part in np.transpose(stops)])
    rules = [
        Rule(label.format(range=words), condition, symbol("{:.0f},{:.0f},{:.0f},255".format(*colour)))
        for (words, condition), colour in zip(ranges, colours, strict=True)
    ]
    return [*rules, gaps] if values.isna().any() else rules


def _land(colour: str) -> Symbol:
    # An outline of the fill's own colour closes the seams between strips.
    return Symbol("fill", {"color": colour, "outline_color": colour, "outline_width": "0"})


def _faded() -> Element:
    """Rivers must stand out against the land, and a base map show through it."""
    opacity = Element("layerOpacity")
    opacity.text = "0.5"
    return opacity


def _marker(shape: str, fill: str, **options: str) -> Symbol:
    rim = {"outline_color": _BLACK, "outline_width": "0.25"}
    return Symbol("marker", {"name": shape, "color": fill, "size": "2.4", **rim, **options})


def _name_or_id(table: pd.DataFrame, field: str) -> str:
    key = f'"{table.columns[0]}"'
    return f"coalesce(nullif(\"{field}\", ''), {key})" if field in table else key


def _thinned(name: str, table: pd.DataFrame) -> str:
    """Hundreds of names would hide the rivers, so an overview names only the largest gauges."""
    if table["area_km2"].count() <= _LABELS_IN_OVERVIEW:
        return name
    least = table["area_km2"].nlargest(_LABELS_IN_OVERVIEW).min()
    return f"if(@map_scale > {_OVERVIEW_SCALE} AND coalesce(\"area_km2\", 0) < {least:g}, '', {name})"


def _with_flood(name: str, flood: str) -> str:
    digits = f'format_number("{flood}", max(0, 2 - floor(log10("{flood}"))), \'{current_language()}\')'
    return f"{name} || if(\"{flood}\" > 0, '\\n{_label(flood)} ' || {digits} || ' m³/s', '')"


def _label(flood: str) -> str:
    info = describe_field(flood, current_language())
    assert info is not None
    return info.alias
