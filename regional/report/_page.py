"""`report.html`: one file with all its data, scripts and pictures inside."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from regional._errors import worded
from regional._language import (
    NO_VALUE,
    amount,
    current_language,
    kind_name,
    left_out_reason,
    method_name,
    number,
    scheme_name,
    span,
    tr,
    use_language,
)
from regional.figures import missing_letters_told_once
from regional.formats import save_text
from regional.report._figure_files import save_run_figures, save_volume_figure
from regional.report._judgements import decision_words, places_with_evidence
from regional.report._map_shapes import map_shapes
from regional.report._map_values import place_values
from regional.report._packing import packed
from regional.report._page_data import gauge_records
from regional.report._script_words import script_words
from regional.report._small_catchments import runoff_section
from regional.report._trends import decade_table, save_trend_figures, stationary_notice, trend_findings
from regional.report._volumes import volume_errors, volume_hm3, volume_notes
from regional.report._wording import (
    FEW_GAUGES,
    flag_counts,
    methods_by_scheme,
    notice_of,
    signed_percent,
    texts,
    trust_in,
)
from regional.results import RegionalTrends, ResultTables, describe_flag, regional_trends

_MAIN_RIVERS = 8
MOST_ROWS = 500
_MOST_SIDE_BY_SIDE = 25


@dataclass(frozen=True)
class PageFigure:
    """A figure as PNG. The page gives it a place and a caption by the start of its `name`."""

    name: str
    title: str
    png: bytes

    @property
    def address(self) -> str:
        """The picture itself, as an address."""
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


def write_report(results: ResultTables, folder: Path) -> None:
    """Write the figures and the page that shows them, in the study's language."""
    run = results.without_further_columns()
    with use_language(run.metadata.language), missing_letters_told_once():
        trends = regional_trends(run)
        titles = save_run_figures(
            run, folder, lambda: save_trend_figures(run, trends, folder) | save_volume_figure(run, folder)
        )
        pictures = [PageFigure(path.stem, title, path.read_bytes()) for path, title in titles.items()]
        save_text(render_report(run, pictures, trends), folder / "report.html")


def page_templates() -> Environment:
    """The templates with their helpers, for the current language."""
    environment = Environment(
        loader=PackageLoader("regional.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = (tr, number, amount, span, kind_name, method_name, scheme_name, texts, worded, left_out_reason)
    environment.globals |= {helper.__name__: helper for helper in helpers}
    environment.globals |= {own.__name__: own for own in (trend_findings, decade_table, stationary_notice)}
    environment.globals |= {own.__name__: own for own in (volume_errors, volume_hm3, volume_notes)}
    environment.globals |= {"flag_text": describe_flag, "NO_VALUE": NO_VALUE, "language": current_language()}
    return environment


def render_report(
    run: ResultTables, pictures: Sequence[PageFigure], trends: RegionalTrends | None = None
) -> str:
    """The whole page. `trends` saves finding them again."""
    environment = page_templates()
    environment.globals |= {"pictures": pictures, "run": run}
    return environment.get_template("report.html").render(
        **_scripted_parts(run, records=gauge_records(run)),
        panel=True,
        headline=_headline_places(run),
        notice=notice_of(run),
        flag_counts=flag_counts(run),
        has_decisions=run.decisions is not None and len(run.decisions) > 0,
        evidence=places_with_evidence(run, _MOST_SIDE_BY_SIDE),
        decision_words=decision_words,
        signed_percent=signed_percent,
        PageFigure=PageFigure,
        trust=trust_in(run),
        small=runoff_section(run),
        few_gauges=FEW_GAUGES,
        most_rows=MOST_ROWS,
        schemes=methods_by_scheme(run),
        trends=trends or regional_trends(run),
        balance=_balance(run),
        departures=_departures(run),
        reasons=list(_places_with_reasons(run)),
    )


def map_page(results: ResultTables, *, panel: bool = True) -> str:
    """A page of its own with the search, the map and the place's panel, in the current language.

    It fills its window and needs no other file. Without `panel` it only marks a place. The results may lack
    the validation and the comparison of methods.

    A page of the same origin that shows it in a frame steers it through the frame's `window.regionalMap`.
    A `kind` is "reach", "gauge" or "site", and all coordinates are in the system of the results.

    - `ready` is a promise. The functions wait for it themselves, and each gives a promise.
    - `select(kind, id, share)` marks a place and brings it into view. `share` is optional, and is the way
      down a reach. `select(null)` marks none.
    - `update(values)` takes the text of `map_values`, and keeps the view and the selection.
    - `showChange({kind: {id: relative change}})` colours by these changes, until it is given `null`.
    - `setMoving(kind, id)` lets the user drag a gauge or site or click its new point, until given `null`.
    - `showShape(geojson)` draws an outline, such as a catchment's, until it is given `null`.

    The frame's window gets two events, whose `detail` has `kind`, `id`, `x` and `y`:

    - `regional:pick` when the user picks a place. On a reach, x and y are the point on its line. They are
      null for a reach without a line. All four are null when the user picks nothing. It also has `share`,
      the way down the reach, since a point at which rivers meet lies on all of them.
    - `regional:moved` when the user has given the moving place a new point.

    The page requests nothing, except the tiles of the study's background map once the user asks for them.
    """
    run = results.without_further_columns()
    template = page_templates().get_template("map_page.html")
    return template.render(run=run, panel=panel, notice=notice_of(run), **_scripted_parts(run))


def map_values(results: ResultTables) -> str:
    """All of `map_page` that a decision can change, packed for `regionalMap.update`.

    The reaches must be those of the page, or else `update` fails. Gauges and sites may have come, gone or
    moved.
    """
    return packed(place_values(results.without_further_columns()))


def _scripted_parts(run: ResultTables, **more: Any) -> dict[str, Any]:
    """What the templates of the map and of the scripts read. `more` joins the data."""
    data = place_values(run) | {"words": script_words(run.confidence), **more}
    if not run.mapped_layers:
        return {"data": packed(data), "crs": "", "tile_server": ""}
    data["map"] = shapes = map_shapes(run)
    address, leaflet = urlsplit(shapes["background"]), files("xstatic.pkg.leaflet") / "data"
    return {
        "data": packed(data),
        "crs": shapes["system"],
        "colourings": {field: scale["title"] for field, scale in data["classes"].items()},
        "has_relief": "relief" in shapes,
        "own_layers": shapes["layers"],
        "tile_server": address.netloc and f"{address.scheme}://{address.netloc}",
        "leaflet_style": (leaflet / "leaflet.css").read_text("utf-8"),
        "leaflet_script": (leaflet / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0],
    }


def _headline_places(run: ResultTables) -> tuple[str, pd.DataFrame]:
    """The kind and the rows of what was asked for: the sites, or else the largest rivers or gauges."""
    if "site" in run.layers:
        return "site", run.layers["site"]
    if "reach" in run.layers:
        reaches = run.layers["reach"].dropna(subset="hq100").sort_values("area_km2", ascending=False)
        rivers = texts(reaches, "river")
        mouths = (
            (rivers != "") & ~rivers.duplicated()
            if rivers.ne("").any()
            else ~reaches["downstream_id"].isin(reaches.index)
        )
        return "reach", reaches[mouths].head(_MAIN_RIVERS)
    return "gauge", run.gauges.dropna(subset="hq100").nlargest(_MAIN_RIVERS, "area_km2")


def _balance(run: ResultTables) -> dict[str, int] | None:
    """How many reaches the balance moved."""
    if run.reaches is None or "raw_hq100" not in run.reaches:
        return None
    change = (run.reaches["hq100"] / run.reaches["raw_hq100"] - 1).abs()
    counts = {"slightly": int((change > 0.01).sum()), "strongly": int((change > 0.1).sum())}
    return counts if counts["slightly"] else None


def _departures(run: ResultTables) -> pd.DataFrame | None:
    """The gauges whose final MHQ or HQ100 lies outside the interval of their own record."""
    if (table := run.departures) is None:
        return None
    causes = {
        "reference_period": tr("Reference period"),
        "region": tr("Region"),
        "adopted": tr("Adopted value"),
    }
    rows = table[table["quantity"].isin(["mhq", "hq100"]) & ~table["within_interval"]]
    return rows.assign(cause=rows["cause"].map(causes)) if len(rows) else None


def _places_with_reasons(run: ResultTables) -> Iterator[tuple[str, str, pd.DataFrame, str]]:
    """A title, the kind of place, its rows, and their field that gives the reason."""
    titles = {
        "adopted_because": tr("Adopted values"),
        "retention_because": tr("Reaches on which floods may fall"),
    }
    for field, title in titles.items():
        for kind, layer in run.layers.items():
            rows = layer[texts(layer, field) != ""]
            if len(rows) and (kind == "reach" or field == "adopted_because"):
                yield title, kind, rows, field
    conflicts = run.conflicts
    if run.reaches is not None and len(conflicts := conflicts.dropna(subset="reach_id")):
        rows = run.reaches.loc[conflicts["reach_id"]].assign(conflict=conflicts["description"].to_numpy())
        yield tr("Conflicts"), "reach", rows, "conflict"
