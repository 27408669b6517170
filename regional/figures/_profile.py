"""Longitudinal profiles."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from regional._errors import InputError, suggest
from regional._language import tr
from regional._types import FloatArray
from regional.figures._labels import flood_label, label_above, plain_log_ticks
from regional.figures._style import COLOURS, new_sheet, plain
from regional.rivers import FROM_THE_LOWER_END, gauges_of_note, places_on, profile_name

Against = Literal["river_km", "area_km2"]
_USUAL = ("mhq", "hq10", "hq30", "hq100", "hq300")
_OTHER_LINES = ((2, "-."), (4, "--"), (3, (0, (5, 1, 1, 1, 1, 1))), (5, (0, (7, 2))), (1, (0, (2, 1))))
_ADOPTED = r"(?:^|,)adopted(?:,|$)"
_SMALLEST_TRIBUTARY_SHARE = 0.015
_LARGE_TRIBUTARY_SHARE = 0.05


def profile_figure(
    profile: pd.DataFrame,
    gauges: pd.DataFrame,
    sites: pd.DataFrame | None,
    floods: Sequence[str] = (),
    against: Against = "river_km",
    name: str = "",
    *,
    final: bool = False,
) -> Figure:
    """A sheet with the discharge above the specific discharge. `name` replaces the river's in the title."""
    figure, (upper, lower) = new_sheet(2)
    upper.get_gridspec().set_height_ratios([4, 3])
    title = tr("{name}: longitudinal profile", name=plain(name or profile_name(profile)))
    figure.suptitle(title, fontweight="bold")
    for axes, specific in ((upper, False), (lower, True)):
        plot_profile(
            axes,
            profile,
            gauges=gauges,
            sites=sites,
            floods=floods,
            against=against,
            specific=specific,
            final=final,
        )
    upper.set_xlabel("")
    lower.legend(
        *upper.get_legend_handles_labels(),
        loc="upper center",
        bbox_to_anchor=(0.5, -0.3),
        ncols=4,
        frameon=False,
        fontsize="small",
    )
    return figure


def plot_profile(
    axes: Axes,
    profile: pd.DataFrame,
    *,
    gauges: pd.DataFrame | None = None,
    sites: pd.DataFrame | None = None,
    floods: Sequence[str] = (),
    against: Against = "river_km",
    specific: bool = False,
    final: bool = False,
) -> None:
    """A longitudinal profile. The river flows to the right, and `axes.legend()` explains the lines.

    Args:
        axes: Where to draw.
        profile: The table of `Results.profile`.
        gauges: The results' gauges. Those on the river are marked.
        sites: Likewise.
        floods: Such as "mhq". HQ100, or else the last, gets the band, the gauges and the classical profile.
        against: "river_km" or "area_km2". Reaches without lines have only the area.
        specific: Draw Hq under the names of the gauges, instead of HQ under those of the tributaries.
        final: Draw each gauge's final value beside its own. A gauge without one of its own always shows it.
    """
    known = [name for name in profile if f"classical_{name}" in profile]
    quantities = [floods] if isinstance(floods, str) else list(floods)
    for word, choices in ((against, get_args(Against)), *((name, known) for name in quantities)):
        if word not in choices:
            raise InputError(f"a profile cannot be drawn with '{word}'", suggest(word, choices))
    quantities = quantities or [name for name in known if name in _USUAL]
    against = "area_km2" if profile["river_km"].isna().any() else against
    main = "hq100" if "hq100" in quantities else quantities[-1]
    x, scale = profile[against].to_numpy(float), 1000 / profile["area_km2"] if specific else 1
    symbol = flood_label(main)

    others = [name for name in quantities if name != main]
    for name in reversed(quantities):
        colour, dashes = (0, "-") if name == main else _OTHER_LINES[others.index(name) % len(_OTHER_LINES)]
        width, label = 2 if name == main else 1.2, flood_label(name)
        axes.plot(x, profile[name] * scale, color=COLOURS[colour], ls=dashes, lw=width, label=label, zorder=3)
    label = tr("{flood}, {confidence:.0%} interval", flood=symbol, confidence=profile["confidence"].iloc[0])
    band = (profile[f"{main}_lo"] * scale, profile[f"{main}_hi"] * scale)
    axes.fill_between(x, *band, color=COLOURS[0], alpha=0.15, linewidth=0, label=label)
    if (classical := profile[f"classical_{main}"]).notna().any():
        label = tr("{flood} interpolated between gauges", flood=symbol)
        axes.plot(x, classical * scale, color="black", linestyle=":", linewidth=1.2, label=label, zorder=3)
    gauges = None if gauges is None else gauges_of_note(gauges)
    own = _points(profile, gauges, f"local_{main}", main, against, specific)
    estimated = _points(profile, sites, main, main, against, specific)
    _draw_bars(axes, own, "o", "black", tr("Gauge: own {flood} with interval", flood=symbol))
    if len(finals := own if final else own[own["value"].isna()]):
        label = tr("Gauge: final {flood}", flood=symbol)
        axes.plot(
            finals["x"], finals["final"], "o", color=COLOURS[0], mec="white", ms=5, label=label, zorder=5
        )
    label = tr("Site: {flood} with interval", flood=symbol)
    _draw_bars(axes, estimated[~estimated["adopted"]], "s", COLOURS[1], label)
    places = pd.concat([own, estimated])
    fixed = (profile["place"] == "lower end") & profile["flags"].str.contains(_ADOPTED)
    ends = np.column_stack([x, profile[main] * scale])[fixed]
    if len(adopted := np.vstack([places.loc[places["adopted"], ["x", "final"]], ends])):
        axes.plot(*adopted.T, "D", color=COLOURS[1], markersize=6, label=tr("Adopted value"), zorder=5)
    _shade_retention(axes, profile, x)

    margin = 0.015 * (x[-1] - x[0]) or 0.5
    axes.set_xlim(x[0] - margin, x[-1] + margin)
    kilometre = {
        FROM_THE_LOWER_END: tr("Distance above the lower end (km)"),
        "measured": tr("Kilometres above the mouth or the edge of the data (not official)"),
    }.get(profile["km_source"].iloc[0], tr("River kilometre (km)"))
    axes.set_xlabel(kilometre if against == "river_km" else tr("Catchment area (km²)"))
    axes.grid(axis="y", color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    if specific:
        axes.set(yscale="log", ylabel=tr("Hq (l/(s km²))"))
        plain_log_ticks(axes.yaxis)
        _mark(axes, places["x"], list(places["name"]))
    else:
        # The interval of a short record may reach far above all else, and is cut off.
        top = 1.12 * np.nanmax(np.append(profile[[*quantities, f"{main}_hi"]], places["value"]))
        axes.set(ylim=(0, top), ylabel=tr("HQ (m³/s)"))
        _name_tributaries(axes, profile, against)


def _points(
    profile: pd.DataFrame,
    places: pd.DataFrame | None,
    field: str,
    final: str,
    against: Against,
    specific: bool,
) -> pd.DataFrame:
    """The gauges or sites on the profile, with a `field` and its interval in the units of the axes."""
    columns = {"value": field, "lower": f"{field}_lo", "upper": f"{field}_hi", "final": final}
    if places is None:
        empty = pd.DataFrame(columns=["x", *columns, "name", "adopted"], dtype=float)
        return empty.astype({"name": str, "adopted": bool})
    places = places_on(profile, places)
    scale = 1000 / places["area_km2"] if specific else 1
    return pd.DataFrame(
        {
            "x": places["network_area_km2" if against == "area_km2" else against],
            **{column: places[name] * scale for column, name in columns.items()},
            "name": places["name"],
            "adopted": places["flags"].str.contains(_ADOPTED).astype(bool),
        }
    )


def _draw_bars(axes: Axes, points: pd.DataFrame, marker: str, colour: str, label: str) -> None:
    if len(points := points.dropna(subset="value")):
        value = points["value"]
        errors = [(value - points["lower"]).clip(lower=0), (points["upper"] - value).clip(lower=0)]
        style: dict[str, Any] = {"color": colour, "mfc": "white", "ms": 5, "elinewidth": 0.9, "capsize": 2}
        axes.errorbar(points["x"], value, errors, fmt=marker, label=label, zorder=4, **style)


def _shade_retention(axes: Axes, profile: pd.DataFrame, x: FloatArray) -> None:
    if (flagged := profile["flags"].str.contains("retention").to_numpy(bool)).any():
        label, upright = tr("Retention: floods may fall"), axes.get_xaxis_transform()
        axes.fill_between(
            x, 0, 1, where=flagged, label=label, color="0.88", lw=0, zorder=0, transform=upright
        )


def _name_tributaries(axes: Axes, profile: pd.DataFrame, against: Against) -> None:
    """Those that make a visible step. One without a name has to be large, and goes by its area."""
    streams = profile.dropna(subset="tributary_area_km2").sort_values("tributary_area_km2", ascending=False)
    share = streams["tributary_area_km2"] / profile["area_km2"].max()
    step = streams["tributary_area_km2"] / streams["area_km2"]
    named = (streams["tributary"] != "") & (step > _SMALLEST_TRIBUTARY_SHARE)
    streams = streams[named | (share > _LARGE_TRIBUTARY_SHARE)]
    texts = [
        row.tributary or tr("{area:.0f} km²", area=row.tributary_area_km2) for row in streams.itertuples()
    ]
    _mark(axes, streams[against], texts, color=COLOURS[0], fontstyle="italic")


def _mark(axes: Axes, x: pd.Series, texts: list[str], **style: str) -> None:
    axes.vlines(x, 0, 1, transform=axes.get_xaxis_transform(), color="0.8", linewidth=0.5, zorder=1)
    label_above(axes, x.to_numpy(float), texts, **style)
