"""The gauges' largest mean discharges over the study's durations, and their pairing with the peaks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from regional._errors import InputError, held_warnings, some_of, warn
from regional.atsite import DAY_H, duration_maxima, shows_volumes, step_h
from regional.formats import MaximaOptions, Readings, all_series
from regional.methods import FEWEST_VOLUME_GAUGES, GaugedCatchments, PairedMaxima
from regional.settings import Study
from regional.study._at_site import LocalFloods
from regional.study._records import FEWEST_PAIRS, ROUNDING, Records

_KEYS = ["gauge_id", "year", "duration_h"]
_TYPES = {"gauge_id": str, "year": int, "duration_h": int, "discharge_m3s": float, "step_h": float}


def duration_table(study: Study, records: Records) -> pd.DataFrame | None:
    """The table `duration_maxima`, from the study's own table or else from the gauges' series."""
    if study.volumes is None:
        return None
    hours, file, options = study.volumes.durations_h, study.volumes.maxima, study.maxima.options
    if records.listed_durations is None:
        rows = [
            row
            for gauge in records.to_fit
            for row in _from_series(records.maxima.readings[gauge], hours, options)
        ]
        table = pd.DataFrame(rows, columns=list(_TYPES))
        _require_series(table, study, hours)
    else:
        table = records.listed_durations.assign(step_h=np.nan)
        if lacking := [own for own in hours if own not in set(table["duration_h"])]:
            known = some_of(f"{own:g}" for own in sorted(set(table["duration_h"]))) or "none"
            remedy = f"Add them, or change durations_h under [volumes]. The table has: {known}."
            raise InputError(f"there are no maxima over {some_of(lacking)} h", remedy, file=file)
        known_gauge = table["gauge_id"].isin(list(records.to_fit))
        if strangers := table.loc[~known_gauge, "gauge_id"].unique().tolist():
            warn(
                f"the rows of {some_of(strangers)} are not used, because no such gauge has annual maxima",
                "Ids are compared as text. A listed gauge without peaks needs its maxima over 24 h.",
                file=file,
            )
        table = table[known_gauge & table["duration_h"].isin(hours)]
    return table.astype(_TYPES).sort_values(_KEYS, ignore_index=True)


def _from_series(
    parts: Sequence[Readings], durations_h: Sequence[int], options: MaximaOptions
) -> list[tuple[str, int, int, float, float]]:
    """Each year comes from the finest series that has it."""
    with held_warnings():
        found = sorted(filter(shows_volumes, all_series(parts, options)), key=step_h)
    start = options.year_start or next((part.year_start for part in parts if part.year_start), 1)
    rows: dict[tuple[int, int], tuple[str, int, int, float, float]] = {}
    for series in found:
        step = step_h(series)
        for hours in (own for own in durations_h if own >= step):
            maxima = duration_maxima(series, hours, year_start=start, min_coverage=options.min_coverage)
            for year, mean in zip(maxima.years.tolist(), maxima.discharge_m3s.tolist(), strict=True):
                rows.setdefault((year, hours), (series.gauge_id, year, hours, mean, step))
    return list(rows.values())


def _require_series(table: pd.DataFrame, study: Study, durations_h: Sequence[int]) -> None:
    or_table = "or name a table of the maxima of each duration as maxima under [volumes]."
    if lacking := [own for own in durations_h if own not in set(table["duration_h"])]:
        cause = f"no gauge has a complete year of values that are fine enough for {some_of(lacking)} h"
        remedy = f"Add daily or finer series to maxima under [gauges], {or_table}"
        if min(lacking) < DAY_H:
            cause += "; daily means say nothing about less than a day"
            remedy = f"Remove that duration, add finer series to maxima under [gauges], {or_table}"
        raise InputError(cause, remedy, file=study.file, place="volumes.durations_h")


def paired_maxima(
    table: pd.DataFrame, study: Study, records: Records, local: LocalFloods, gauged: GaugedCatchments
) -> tuple[PairedMaxima, pd.DataFrame]:
    """The used gauges that have peaks and means of the same years, and the table with the column `used`."""
    assert study.volumes is not None
    hours, ids = study.volumes.durations_h, gauged.catchments.ids
    peaks = pd.concat({gauge: _peaks_as_read(gauge, records, local, study) for gauge in ids})
    table = table.assign(peak=peaks.reindex(pd.MultiIndex.from_frame(table[_KEYS[:2]])).to_numpy())
    sound = _sound_pairs(table, study)
    enough = sound.groupby([table["gauge_id"], table["duration_h"]]).transform("sum") >= FEWEST_PAIRS
    table["used"] = sound & enough
    pairs = table[table["used"]]
    if few := sorted(set(ids.intersection(table["gauge_id"])) - set(pairs["gauge_id"])):
        cause = f"the gauges {some_of(few)} have peaks and means of under {FEWEST_PAIRS} common years"
        warn(f"{cause}, so their volumes follow from their peaks and the region", place="volumes")
    _require_pairs(pairs, study, hours)

    rows = np.flatnonzero(ids.isin(pairs["gauge_id"]))
    years, column = np.unique(pairs["year"], return_inverse=True)
    row, duration = ids[rows].get_indexer(pairs["gauge_id"]), np.searchsorted(hours, pairs["duration_h"])
    by_year = np.full((1 + len(hours), len(rows), len(years)), np.nan)
    by_year[0, row, column], by_year[1 + duration, row, column] = pairs["peak"], pairs["discharge_m3s"]
    paired = PairedMaxima(
        gauged.catchments.take(rows), gauged.floods[rows, 0], hours, by_year[0], by_year[1:]
    )
    return paired, table.drop(columns="peak")


def _peaks_as_read(gauge: str, records: Records, local: LocalFloods, study: Study) -> pd.Series:
    """Those of the years in the fit. The means are not corrected with a peak, so such a year has no pair."""
    record, own = records.to_fit[gauge], study.at_site.gauges.get(gauge)
    kept = np.isin(record.years, local.records[gauge].years)
    kept &= ~np.isin(record.years, [entry.year for entry in own.years] if own else [])
    return pd.Series(record.discharge_m3s[kept], record.years[kept])


def _sound_pairs(table: pd.DataFrame, study: Study) -> pd.Series:
    assert study.volumes is not None
    above = table["peak"] < ROUNDING * table["discharge_m3s"]
    for gauge, rows in table[above].groupby("gauge_id"):
        warn(
            f"in {some_of(rows['year'].unique())} a mean discharge exceeds the peak, so it is not used",
            "Check the units, and that both files start their years in the same month.",
            file=study.volumes.maxima,
            place=f"gauge {gauge}",
        )
    return ~above & (table["discharge_m3s"] > 0) & table["peak"].notna()


def _require_pairs(pairs: pd.DataFrame, study: Study, durations_h: Sequence[int]) -> None:
    counts = pairs.groupby("duration_h")["gauge_id"].nunique().reindex(durations_h, fill_value=0)
    for hours, count in counts.items():
        if count < FEWEST_VOLUME_GAUGES:
            raise InputError(
                f"volumes need {FEWEST_VOLUME_GAUGES} usable gauges with annual maxima and means of the same "
                f"{FEWEST_PAIRS} years or more, and over {hours} h there are {count}",
                "Add series or maxima of more gauges, or remove that duration.",
                file=study.file,
                place="volumes.durations_h",
            )
    if daily := pairs.loc[pairs["step_h"] == DAY_H, "gauge_id"].unique().tolist():
        warn(
            f"the volumes of {len(daily)} of {pairs['gauge_id'].nunique()} gauges ({some_of(daily, 4)}) come "
            "from daily means, which say nothing about less than a day; a calendar day splits a flood, so "
            "the largest 24 hours can carry a sixth more",
            place="volumes",
        )
