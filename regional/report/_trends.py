"""Change over time in words, tables and figures, for the report and for `regional trends`."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd
from matplotlib.figure import Figure

from regional._errors import warn
from regional._language import number, period_name, tr
from regional._runtime import files_in, staged
from regional.atsite import FLAG_SIGNIFICANCE
from regional.figures import (
    add_title,
    drawable,
    missing_letters_told_once,
    new_figure,
    plot_flood_years,
    plot_recording_gauges,
    plot_trend_map,
    with_notes,
)
from regional.formats import save_figure, write_csv
from regional.report._figure_files import map_sheet
from regional.results import FEWEST_GAUGES, FEWEST_YEARS, RegionalTrends, ResultTables, has_shapes

_SIGNIFICANCE = 0.05
_PARTS = ("map", "years", "gauges", "decades")


def trend_findings(trends: RegionalTrends) -> list[str]:
    """A paragraph each on the last 30 years, on the gauges and on the whole field."""
    recent = _recent_years(trends)
    if trends.reference_stands_in:
        recent += " " + tr(
            "The run's own reference period is missing, or the gauges cover only a part of it, so these "
            "years stand in: {first}–{last}.",
            **_ends(trends.reference_period),
        )
    return [recent, _counts(trends), _verdict(trends)]


def stationary_notice() -> str:
    """What the trends mean for the floods of a run."""
    return tr(
        "The floods of this study are stationary: no trend is carried into the future. Records that begin "
        "in flood-poor years and end in flood-rich ones show a trend too, and no test tells that from a "
        "lasting change."
    )


def decade_table(trends: RegionalTrends) -> list[list[str]]:
    """The headings and then a row for each decade. Empty if there are none."""
    if trends.decades is None or trends.decades.empty:
        return []
    words = {"rich": tr("flood-rich"), "poor": tr("flood-poor"), "": ""}
    interval = tr("{confidence:.0%} interval", confidence=trends.confidence)
    rows = [
        [
            f"{decade['first_year']}–{decade['last_year']}",
            number(decade["gauges"], ",d"),
            _signed(decade["change_pct"] / 100),
            _range(decade["change_pct_lo"] / 100, decade["change_pct_hi"] / 100),
            words[decade["floods"]],
        ]
        for decade in trends.decades.to_dict("records")
    ]
    return [[tr("Years"), tr("Gauges"), tr("Mean flood"), interval, ""], *rows]


def describe_trends(run: ResultTables, trends: RegionalTrends) -> str:
    """All findings, for the terminal."""
    paragraphs = trend_findings(trends)
    if table := decade_table(trends):
        title = tr("Decades against the years {first}–{last}", **_ends(trends.reference_period))
        paragraphs.append(f"{title}\n{pd.DataFrame(table[1:], columns=table[0]).to_string(index=False)}")
    return "\n\n".join([*filter(None, [run.metadata.name]), *paragraphs, stationary_notice()])


def _recent_years(trends: RegionalTrends) -> str:
    if trends.reference_period is None:
        return tr(
            "A comparison of years needs {gauges} gauges and {years} years, so there is none.",
            gauges=FEWEST_GAUGES,
            years=FEWEST_YEARS,
        )
    if trends.recent_period == trends.reference_period:
        return tr("The last 30 years are the reference period itself.")
    if trends.recent is None:
        return tr("The records are too short to compare their last 30 years with the reference period.")
    share, lower, upper = trends.recent
    comparison = tr(
        "In the last 30 years ({recent}), the mean annual flood differed by {share} from that of the "
        "reference period ({reference}); the {confidence:.0%} interval is {interval}.",
        recent="{first}–{last}".format(**_ends(trends.recent_period)),
        reference="{first}–{last}".format(**_ends(trends.reference_period)),
        share=_signed(share),
        confidence=trends.confidence,
        interval=_range(lower, upper),
    )
    return f"{comparison} {tr('This allows for which gauges ran in which years.')}"


def _counts(trends: RegionalTrends) -> str:
    gauges, years = trends.gauges, {"needed": trends.min_years, **_ends(trends.period)}
    if gauges.empty:
        return tr("No gauge has the {needed} years from {first} to {last} that a trend needs.", **years)
    significant = gauges[gauges["trend_p"] < _SIGNIFICANCE]
    # With many equal values, the slope itself can be zero.
    rising = int((significant["trend_pct_lo"] + significant["trend_pct_hi"] > 0).sum())
    return " ".join(
        [
            tr(
                "Gauges in use with {needed} or more years from {first} to {last}: {count:,}. Their median "
                "trend is {median:+.1%} a decade.",
                count=len(gauges),
                median=gauges["trend_pct"].median() / 100,
                **years,
            ),
            tr(
                "At a significance of {level:.0%}, the floods rise at {rising:,} and fall at {falling:,} "
                "of them.",
                level=_SIGNIFICANCE,
                rising=rising,
                falling=len(significant) - rising,
            ),
            tr(
                "At {level:.0%}, as for the flag trend, these are {rising:,} and {falling:,}.",
                level=FLAG_SIGNIFICANCE,
                rising=int(gauges["trend_direction"].eq("rising").sum()),
                falling=int(gauges["trend_direction"].eq("falling").sum()),
            ),
        ]
    )


def _verdict(trends: RegionalTrends) -> str:
    if (test := trends.test) is None:
        return tr(
            "A test of the whole region needs {gauges} such gauges and {years} years, so there is none.",
            gauges=FEWEST_GAUGES,
            years=FEWEST_YEARS,
        )
    if test.p_value > _SIGNIFICANCE:
        verdict = tr("Taken together, chance can explain these trends (p = {p:.2g}).", p=test.p_value)
    elif test.p_common > _SIGNIFICANCE:
        verdict = tr(
            "Taken together, the trends are stronger than chance explains (p = {p:.2g}), but they have no "
            "common direction.",
            p=test.p_value,
        )
    elif test.is_rising:
        verdict = tr(
            "Taken together, the floods rise more than chance explains (p = {p:.2g}).", p=test.p_value
        )
    else:
        verdict = tr(
            "Taken together, the floods fall more than chance explains (p = {p:.2g}).", p=test.p_value
        )
    allowance = tr(
        "The test allows for floods that reach many gauges at once, and for a correlation of "
        "{persistence:z.2f} between successive years.",
        persistence=test.persistence,
    )
    return f"{verdict} {allowance}"


def save_trend_figures(run: ResultTables, trends: RegionalTrends, folder: Path) -> dict[Path, str]:
    """Save the figures of a run's report, and give the title of each file."""
    titles = {}
    for part, (title, figure) in _figures(run, trends).items():
        save_figure(figure, path := folder / f"figures/trend_{part}.png")
        titles[path] = title
    return titles


def write_trends(
    run: ResultTables, trends: RegionalTrends, folder: Path, formats: Sequence[str]
) -> list[Path]:
    """Write the figures and the tables, under names that tell the years."""
    stem = "trends_{first}-{last}".format(**_ends(trends.period))
    outdated = [f"{stem}_{part}.{suffix}" for part in _PARTS for suffix in ("csv", "png", "svg", "pdf")]
    if not has_shapes(run.gauges):
        warn("there is no map of the trends, because the gauges have no positions")
    with staged(folder, outdated, command="trends") as stage, missing_letters_told_once():
        tables = {"gauges": gauge_trends(run, trends), "years": trends.years, "decades": trends.decades}
        for part, table in tables.items():
            if table is not None:
                write_csv(stage / f"{stem}_{part}.csv", table)
        for part, (_, figure) in _figures(run, trends).items():
            for suffix in formats:
                save_figure(figure, stage / f"{stem}_{part}.{suffix}")
        return [folder / name for name in files_in(stage)]


def gauge_trends(run: ResultTables, trends: RegionalTrends) -> pd.DataFrame:
    """Each gauge's trend, after its id, name and river."""
    names = pd.DataFrame(run.gauges.filter(["name", "river"])).loc[trends.gauges.index]
    return names.join(trends.gauges).rename_axis("gauge_id").reset_index()


def _figures(run: ResultTables, trends: RegionalTrends) -> dict[str, tuple[str, Figure]]:
    name, figures = run.metadata.name, {}
    if trends.years is not None and trends.decades is not None:
        figure, (upper, lower) = new_figure(2, size=(9.5, 5.8))
        upper.get_gridspec().set_height_ratios([5, 1])
        lower.sharex(upper)
        add_title(figure, name, title := tr("Flood-rich and flood-poor years"))
        plot_flood_years(upper, trends.years, trends.decades, trends.confidence)
        plot_recording_gauges(lower, trends.years)
        upper.label_outer()
        figures["years"] = (
            title,
            with_notes(figure, run.of_means, footnote=period_name(trends.reference_period)),
        )
    if has_shapes(run.gauges):
        places = gpd.GeoDataFrame(trends.gauges, geometry=run.gauges.geometry[trends.gauges.index])
        if has_shapes(places):
            reaches, title = drawable(run.reaches), tr("Trends {first}–{last}", **_ends(trends.period))
            figure, axes = map_sheet(places if reaches is None else reaches, name, title)
            plot_trend_map(axes, places, reaches, _SIGNIFICANCE)
            note = tr("Each gauge in its own years, at least {needed}", needed=trends.min_years)
            figures["map"] = title, with_notes(figure, run.of_means, footnote=note)
    return figures


def _signed(share: float) -> str:
    # A limit just above zero must not read as zero.
    return number(share, "+.1%" if abs(share) < 0.005 else "+.0%")


def _range(lower: float, upper: float) -> str:
    return tr("{lower} to {upper}", lower=_signed(lower), upper=_signed(upper))


def _ends(period: tuple[int, int] | None) -> dict[str, int]:
    return dict(zip(("first", "last"), period or (), strict=True))
