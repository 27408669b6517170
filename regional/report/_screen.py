"""What the workbench shows of results: tables as text, and figures as pictures of a screen's size."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from matplotlib import rc_context

from regional._language import (
    NO_VALUE,
    amount,
    decision_name,
    estimator_name,
    kind_name,
    method_name,
    number,
    tr,
)
from regional.figures import (
    Against,
    diagram_figure,
    missing_letters_told_once,
    new_figure,
    plot_earlier_profile,
    plot_gauge_floods,
    plot_maxima,
    plot_neighbours,
    plot_profile,
    plot_sources,
    profile_figure,
    with_notes,
)
from regional.formats import png_of
from regional.report import _sheet_content as content
from regional.report._figure_files import profile_title
from regional.report._judgements import source_lines
from regional.report._sheet_content import SheetTable
from regional.report._sheet_text import issued_floods
from regional.report._upstream import upstream_of
from regional.report._volumes import volume_table
from regional.report._wording import notice_of, signed_percent, texts, trust_in
from regional.results import (
    Diagram,
    FoundPlace,
    ResultTables,
    decisions_at,
    describe_flag,
    doubts_of,
    profile_through,
    shown_sources,
    sources_at,
)
from regional.rivers import labels_of, profile_name
from regional.settings import LabelSettings

_STYLE: Any = {"font.size": 8.5, "axes.spines.top": False, "axes.spines.right": False}
_CARD = (5.4, 2.3)
_PICKED = "#e6007e"  # as on the map
_NEIGHBOURS, _FEWEST_IN_A_YEAR, _FEWEST_SHARED_YEARS = 8, 2, 5
_OUTSIDE, _TOO_SHORT = {"outside", "river_from_outside"}, {"short_record", "no_record"}
_CONFLICTS = ("conflict", "sources_disagree", "local_disagrees")
_OUTLINE_STEPS, _MOST_SITES = 2000, 100


@dataclass(frozen=True)
class PlaceFacts:
    """What the screen says about a place. `tables` have their titles as keys."""

    title: str
    location: str
    headline: tuple[str, str]
    tables: dict[str, SheetTable]
    warnings: list[str]
    notice: str
    attributes: SheetTable
    donors: SheetTable | None
    decisions: SheetTable | None

    def as_text(self) -> str:
        """The floods, as a spreadsheet takes them from the clipboard. It would run a name such as =1+1."""
        floods = self.tables[""]
        rows = ["\t".join(row).replace("\xa0", "") for row in (floods.headers, *floods.rows)]
        return "\n".join([f"{tr('Place')}: {self.title}", self.location, *rows])


class GaugeCard(NamedTuple):
    """One view of a gauge. It has no `png` if there is nothing to draw."""

    title: str
    png: bytes | None
    note: str
    table: SheetTable | None = None


def run_facts(run: ResultTables) -> dict[str, str]:
    """A few figures that sum up a run, by their captions."""
    facts = {tr("Gauges used"): tr("{used} of {count}", used=run.gauges["used"].sum(), count=len(run.gauges))}
    if run.reaches is not None:
        facts[tr("Reaches with values")] = number(run.reaches["hq100"].count(), ",")
    if trust := trust_in(run):
        facts[tr("Median error of HQ100 without a gauge")] = f"± {number(trust.median_error, '.0%')}"
    facts[tr("Method")] = method_name(run.metadata.method)
    return facts


def place_facts(run: ResultTables, place: FoundPlace) -> PlaceFacts:
    """The same tables and warnings as `regional at` gives."""
    labels = {name: LabelSettings(**own) for name, own in run.metadata.settings.get("labels", {}).items()}
    unlabelled = content.unlabelled_attributes(run, place, labels)
    attributes = content.attributes_of(run, place, labels | {n: LabelSettings(label=n) for n in unlabelled})
    tables = {
        "": content.floods_of(run, place),
        tr("Values in force and design values"): issued_floods(run, place),
        tr("Volumes"): volume_table(run, place),
        tr("Other methods"): content.methods_of(run, place),
    }
    trust = trust_in(run)
    return PlaceFacts(
        content.title_of(run, place),
        f"{amount(place.values['area_km2'])} km² · {content.location_of(run, place)}",
        content.headline_of(run, place),
        {title: table for title, table in tables.items() if table},
        [*map(str, place.warnings), *content.warnings_of(run, place)],
        f"{content.accuracy_at(trust, place) if trust else ''} {notice_of(run)}".strip(),
        SheetTable((tr("Attribute"), "", ""), attributes),
        _donors(run, place),
        _effects(run, decisions_at(run, place).dropna(subset="change_here"), "change_here"),
    )


def _donors(run: ResultTables, place: FoundPlace) -> SheetTable | None:
    """With fewer columns than a statement has room for."""
    if (table := content.donor_table(content.donors_of(run, place))) is None:
        return None
    kept = [
        i for i, header in enumerate(table.headers) if header not in (tr("km away"), tr("Years"), "GF100")
    ]
    headers, *rows = (tuple(row[i] for i in kept) for row in (table.headers, *table.rows))
    return SheetTable(headers, rows)


def site_table(run: ResultTables) -> SheetTable | None:
    """The first sites, with their HQ100."""
    if (sites := run.layers.get("site")) is None:
        return None
    sites = sites.head(_MOST_SITES)
    cells = zip(labels_of(sites), map(amount, sites["area_km2"]), map(amount, sites["hq100"]), strict=True)
    return SheetTable((tr("Site"), "km²", "HQ100 (m³/s)"), list(cells))


def decision_effects(run: ResultTables) -> SheetTable | None:
    """What each decision does at its own place, and how far it reaches."""
    if run.decisions is None or not (table := _effects(run, run.decisions, "change")):
        return None
    counts = [NO_VALUE if pd.isna(own) else number(own, ",.0f") for own in run.decisions["places_changed"]]
    rows = [(*row, count) for row, count in zip(table.rows, counts, strict=True)]
    return SheetTable((*table.headers, tr("Places changed")), rows)


def _effects(run: ResultTables, decisions: pd.DataFrame, field: str) -> SheetTable | None:
    rows = [
        (
            name_of(run, row.place_kind, row.place),
            decision_name(row.kind),
            signed_percent(getattr(row, field)),
        )
        for row in decisions.itertuples()
    ]
    return SheetTable((tr("Place"), tr("Decision"), tr("Effect")), rows) if rows else None


def name_of(run: ResultTables, kind: str, key: str) -> str:
    """Such as "Gauge Bewdley". The place need not be in the results, and may be the "study"."""
    if kind == "study":
        return tr("Whole study")
    layer = run.layers.get(kind)
    name = labels_of(layer.loc[[key]]).iloc[0] if layer is not None and key in layer.index else key
    return f"{kind_name(kind)} {name}".strip()


def catchment_outline(run: ResultTables, place: FoundPlace) -> dict[str, Any] | None:
    """GeoJSON of the land above the lower end of the place's reach, if the run knows it."""
    upstream = upstream_of(run, place.reach_id)
    if upstream is None or upstream.outline.is_empty:
        return None
    outline = upstream.outline.simplify(np.sqrt(upstream.outline.area) / _OUTLINE_STEPS)
    return json.loads(shapely.to_geojson(outline))


def gauge_list(run: ResultTables) -> pd.DataFrame:
    """The `label`, `river` and `concern` of every gauge, with those of the gravest concerns first.

    One `needs_attention` if it was left out unasked, is in a conflict, or has a doubt that can move values.
    """
    gauges, doubts, rows = run.gauges, doubts_of(run.gauges), []
    for key, flags, is_used in zip(gauges.index, gauges["flags"].str.split(","), gauges["used"], strict=True):
        own = doubts.get(key, [])
        concerns = {
            tr("Left out"): not is_used and not {"excluded", *_OUTSIDE, *_TOO_SHORT} & set(flags),
            tr("Unusual discharge"): "unusual_discharge" in own,
            tr("Suspect years"): any("suspect" in word for word in own),
            tr("Position in doubt"): {"snap_uncertain", "other_river_name", "area_not_reported"} & set(own),
            tr("In conflict"): set(_CONFLICTS) & set(flags),
            tr("Unlike its region"): "outlier_gauge" in own,
            tr("Doubtful fit"): {"unstable_fit", "flood_above_bound"} & set(own),
            tr("Outside the data"): not is_used and "excluded" not in flags and _OUTSIDE & set(flags),
        }
        lesser = {
            tr("Too few years"): not is_used and _TOO_SHORT & set(flags),
            tr("Excluded"): "excluded" in flags,
            tr("Trend or jump"): {"trend", "jump"} & set(own),
            tr("Outlier"): {"high_outlier", "low_outlier"} & set(own),
            tr("Area differs"): "area_mismatch" in own,
        }
        found = {word: rank for rank, (word, holds) in enumerate((concerns | lesser).items()) if holds}
        rank = min(found.values(), default=len(concerns | lesser))
        rows.append((", ".join(found), rank, rank < len(concerns)))
    table = pd.DataFrame(rows, gauges.index, ["concern", "rank", "needs_attention"])
    effect = -np.log1p(gauges.reindex(columns=["suspect_effect"])["suspect_effect"].astype(float)).abs()
    table = table.assign(label=labels_of(gauges), river=texts(gauges, "river"), effect=effect)
    return table.sort_values(["rank", "effect"], kind="stable").drop(columns=["rank", "effect"])


def gauge_place(run: ResultTables, key: str) -> FoundPlace:
    """A gauge, even one that has no values."""
    values = run.gauges.loc[key].drop(run.further_columns("gauges"))
    return FoundPlace("gauge", key, values, values.get("geometry"))


def gauge_summary(run: ResultTables, key: str) -> tuple[str, str, list[str]]:
    """A gauge's title, a line of its facts, and what speaks against it."""
    place = gauge_place(run, key)
    values, facts = place.values.copy(), [key]
    # Doubts about other gauges stand with those.
    values["gauge_doubts"] = ""
    if place.text("conflict_because"):
        # Its words say all that these would.
        flags = [word for word in values["flags"].split(",") if word not in ("conflict", "retention")]
        values["flags"], values["retention_because"] = ",".join(flags), ""
    if pd.notna(values["area_km2"]):
        facts.append(f"{amount(values['area_km2'])} km²")
    if pd.notna(own := values.get("local_hq100")):
        facts.append(tr("own HQ100 {flood} m³/s", flood=amount(own)))
    if pd.notna(values["hq100"]):
        facts.append(tr("final HQ100 {flood} m³/s", flood=amount(values["hq100"])))
    warnings = content.warnings_of(run, FoundPlace("gauge", key, values, None))
    if "area_mismatch" in place.text("flags"):
        both = tr("It has {area} km² here.", area=amount(values["network_area_km2"]))
        warnings = [f"{text} {both}" if text == describe_flag("area_mismatch") else text for text in warnings]
    return content.title_of(run, place), " · ".join(facts), warnings


def gauge_cards(run: ResultTables, key: str) -> list[GaugeCard]:
    """A gauge's series, fit, neighbours and sources."""
    place = gauge_place(run, key)
    neighbours = _neighbours(run, place)
    with _drawing():
        return [
            _series(run, place, neighbours),
            _fit(run, place),
            _among(place, neighbours),
            _sources(run, place),
        ]


def profile_strip(
    run: ResultTables, place: FoundPlace, before: tuple[ResultTables, FoundPlace] | None
) -> tuple[str, bytes]:
    """The name and a flat picture of the place's river, with the HQ100 that it had `before` a trial."""
    profile = profile_through(run, place)
    with _drawing():
        figure, axes = new_figure(size=(9.6, 1.9))
        plot_profile(axes, profile, gauges=run.gauges, sites=run.sites, floods=["hq100"])
        # The upright names of the tributaries would take half of the height.
        for name in list(axes.texts):
            name.remove()
        if before:
            plot_earlier_profile(axes, profile_through(*before))
        if profile["river_km"].notna().all() and pd.notna(km := place.values.get("river_km")):
            axes.axvline(km, color=_PICKED, lw=1.2, label=tr("This place"))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=7)
        return content.river_of(run, place) or profile_name(profile), png_of(figure)


def profile_picture(
    run: ResultTables, profile: pd.DataFrame, floods: list[str], against: Against, note: str, *, final: bool
) -> bytes:
    """The sheet of `regional profile`, with a `note` at its foot."""
    with missing_letters_told_once():
        figure = profile_figure(
            profile, run.gauges, run.sites, floods, against, profile_title(run, profile), final=final
        )
        return png_of(with_notes(figure, run.of_means, footnote=note))


def diagram_picture(run: ResultTables, diagram: Diagram, note: str, *, final: bool) -> bytes:
    """The sheet of `regional diagram`, with a `note` at its foot."""
    with missing_letters_told_once():
        figure = diagram_figure(diagram.table, diagram.name, final=final)
        return png_of(with_notes(figure, run.of_means, footnote=note))


@contextmanager
def _drawing() -> Iterator[None]:
    with rc_context(_STYLE), missing_letters_told_once():
        yield


def _neighbours(run: ResultTables, place: FoundPlace) -> pd.DataFrame:
    """The nearest gauges that have a fit: by the centroids of the catchments, or else by position."""
    others = run.gauges[run.gauges["used"]].dropna(subset="local_hq100").drop(place.id, errors="ignore")
    centre = place.values.reindex(["centroid_x", "centroid_y"]).astype(float)
    if centre.notna().all():
        distance = np.hypot(others["centroid_x"] - centre.iloc[0], others["centroid_y"] - centre.iloc[1])
    elif place.point is not None:
        distance = others.distance(place.point)
    else:
        distance = pd.Series(np.nan, others.index)
    return others.assign(km=distance / 1000).dropna(subset="km").nsmallest(_NEIGHBOURS, "km")


def neighbours_floods(maxima: pd.DataFrame, own: pd.Series) -> pd.Series:
    """What the other gauges of `maxima` suggest for each year of a gauge's `own` floods.

    Each is scaled by the ratio of the medians over the shared years, which one wrong year hardly moves.

    >>> years = range(2001, 2006)
    >>> floods = {"a": [1, 2, 3, 4, 9], "b": [10, 20, 30, 40, 70]}
    >>> rows = [(key, year, flood) for key in floods for year, flood in zip(years, floods[key])]
    >>> maxima = pd.DataFrame(rows, columns=["gauge_id", "year", "used_m3s"])
    >>> neighbours_floods(maxima, pd.Series([2, 4, 6, 8, 500], years)).round().tolist()
    [2.0, 4.0, 6.0, 8.0, 16.0]
    """
    others = maxima.pivot(index="year", columns="gauge_id", values="used_m3s").reindex(own.index)
    others = others.loc[:, (others.count() >= _FEWEST_SHARED_YEARS) & (others.median() > 0)]
    scaled = others * [own[floods.notna()].median() / floods.median() for _, floods in others.items()]
    return scaled.median(axis=1).where(scaled.count(axis=1) >= _FEWEST_IN_A_YEAR).astype(float)


def _series(run: ResultTables, place: FoundPlace, neighbours: pd.DataFrame) -> GaugeCard:
    title, maxima = tr("Annual maxima"), run.annual_maxima
    own = maxima[maxima["gauge_id"] == place.id].dropna(subset="discharge_m3s")
    if own.empty:
        return GaugeCard(title, None, describe_flag("no_record"))
    floods = own.groupby("year")["discharge_m3s"].max()
    suggested = neighbours_floods(maxima[maxima["gauge_id"].isin(neighbours.index)], floods)
    suspect = [int(year) for year in re.findall(r"\d{4}", place.text("suspect_years"))]
    own = own.assign(suspect=own["year"].isin(suspect), neighbours_m3s=own["year"].map(suggested))
    figure, axes = new_figure(size=_CARD)
    plot_maxima(axes, own)
    years = tr(
        "{first}–{last}, {count} annual maxima",
        first=own["year"].min(),
        last=own["year"].max(),
        count=len(own),
    )
    rows = [
        (str(row.year), *map(amount, (row.discharge_m3s, row.used_m3s, row.neighbours_m3s)))
        for row in own.itertuples()
    ]
    table = SheetTable((tr("Year"), tr("As read"), tr("Used"), tr("Neighbours")), rows)
    return GaugeCard(title, png_of(figure), years, table)


def _fit(run: ResultTables, place: FoundPlace) -> GaugeCard:
    floods, curve = (own[own["gauge_id"] == place.id] for own in (run.plotted_floods, run.gauge_curves))
    if curve.empty:
        return GaugeCard(tr("Fit"), None, tr("The gauge has no fit of its own."))
    figure, axes = new_figure(size=_CARD)
    plot_gauge_floods(axes, floods, curve, content.final_floods(run, place), run.confidence)
    how = f"{place.text('distribution').upper()}, {estimator_name(place.text('estimator'))}"
    table = content.floods_of(run, place) if pd.notna(place.values["hq100"]) else None
    return GaugeCard(tr("Fit"), png_of(figure), how, table)


def _among(place: FoundPlace, neighbours: pd.DataFrame) -> GaugeCard:
    if neighbours.empty:
        return GaugeCard(tr("Neighbours"), None, tr("No neighbour is known."))
    fields = ["area_km2", "local_hq100", "local_hq100_lo", "local_hq100_hi"]
    own = place.values.reindex(fields).astype(float).to_frame(place.id).T
    own = own.assign(label=place.text("name") or place.id, km=0.0)
    shown = pd.concat([own, neighbours[[*fields, "km"]].assign(label=labels_of(neighbours))])
    figure, axes = new_figure(size=_CARD)
    plot_neighbours(axes, shown.dropna(subset=fields[:2]), place.id)
    rows = [
        (
            row.label,
            number(row.km, ".0f") if row.Index != place.id else NO_VALUE,
            *map(amount, (row.area_km2, row.local_hq100, 1000 * row.local_hq100 / row.area_km2)),
        )
        for row in shown.itertuples()
    ]
    table = SheetTable((tr("Gauge"), tr("km away"), "km²", "HQ100", "l/(s km²)"), rows, marked=0)
    note = tr("own values, up to {km:.0f} km away", km=np.ceil(neighbours["km"].max()))
    return GaugeCard(tr("Neighbours"), png_of(figure), note, table)


def _sources(run: ResultTables, place: FoundPlace) -> GaugeCard:
    if pd.isna(place.values["hq100"]):
        return GaugeCard(tr("Sources"), None, tr("No values"))
    sources = sources_at(run, place)
    figure, axes = new_figure(size=(_CARD[0], max(_CARD[1], 0.8 + 0.2 * len(shown_sources(sources)))))
    plot_sources(axes, sources)
    headers, *rows = source_lines(shown_sources(sources))
    return GaugeCard(tr("Sources"), png_of(figure), "", SheetTable(headers, rows))
