"""The gauges' records, as the page's script reads them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._language import NO_VALUE, amount, estimator_name, number, tr
from regional.atsite import AnnualMaxima, check_record, obstacle
from regional.methods import WHOLE_WEIGHT
from regional.report._wording import suspect_years_text
from regional.results import ResultTables, corrected_maxima

_SIGNIFICANCE = 0.05
_FACTS = [
    *("area_km2", "record_years", "first_year", "last_year", "distribution", "estimator"),
    *("period_factor", "suspect_years", "suspect_effect"),
]
_Row = tuple[Any, ...]


def rounded(values: ArrayLike) -> list[float | None]:
    """The numbers that `amount` would write, so that the page rounds nothing twice. NaN becomes None.

    >>> rounded([0.04567, 99.97, 1234.4, np.nan, 0])
    [0.0457, 100.0, 1234.0, None, 0.0]
    """
    values = np.asarray(values, float)
    known = np.isfinite(values)
    sizes = np.where(known & (values != 0), np.abs(values), 1)
    decimals = np.clip(2 - np.floor(np.log10(sizes)), 0, 22).astype(int)
    scaled = np.where(known, values, 0) * 10.0**decimals
    result = np.where(known, np.rint(scaled) / 10.0**decimals, np.array(None))
    # Scaling may have moved a number across a half.
    for row in np.flatnonzero(np.abs(scaled % 1 - 0.5) < 1e-9):
        result[row] = round(float(values[row]), int(decimals[row]))
    return result.tolist()


def gauge_records(run: ResultTables) -> list[dict[str, Any]]:
    """One entry for each row of the gauges. A gauge without a record or a fit has empty lists."""
    maxima = _rows(run.annual_maxima, "year", "discharge_m3s", "used_m3s")
    curves = _rows(run.gauge_curves, "return_period", "discharge_m3s")
    plotted = _rows(run.plotted_floods, "return_period", "discharge_m3s", "historical")
    checks = {record.gauge_id: _checks(record) for record in _observed(corrected_maxima(run))}
    groups = run.pooling_groups
    members, notes = ({}, {}) if groups is None else _members(groups[groups["kind"] == "gauge"])
    return [
        {
            "facts": _facts(gauge),
            "maxima": maxima.get(key, []),
            "curve": curves.get(key, []),
            "plotted": plotted.get(key, []),
            "checks": checks.get(key, []),
            "group": members.get(key, []),
            "groupNote": notes.get(key, ""),
        }
        for key, gauge in run.gauges.reindex(columns=_FACTS).to_dict("index").items()
    ]


def _by_gauge(gauges: pd.Series, rows: Iterable[_Row]) -> dict[str, list[_Row]]:
    grouped = defaultdict(list)
    for gauge, row in zip(gauges.tolist(), rows, strict=True):
        grouped[gauge].append(row)
    return grouped


def _rows(table: pd.DataFrame, *fields: str) -> dict[str, list[_Row]]:
    return _by_gauge(table["gauge_id"], zip(*(rounded(table[field]) for field in fields), strict=True))


def _observed(maxima: pd.DataFrame) -> Iterator[AnnualMaxima]:
    """The records that can be tested."""
    maxima = maxima.dropna(subset="discharge_m3s")
    years, floods = maxima["year"].to_numpy(int), maxima["discharge_m3s"].to_numpy(float)
    for gauge, rows in maxima.groupby("gauge_id").indices.items():
        if not obstacle(floods[rows]):
            yield AnnualMaxima(gauge, years[rows], floods[rows])


def _facts(gauge: dict[str, Any]) -> str:
    facts = []
    if pd.notna(gauge["area_km2"]):
        facts.append(tr("Catchment area {area} km².", area=amount(gauge["area_km2"])))
    if pd.notna(gauge["record_years"]):
        years = {"years": gauge["record_years"], "first": gauge["first_year"], "last": gauge["last_year"]}
        facts.append(tr("{years:.0f} annual maxima from {first:.0f} to {last:.0f}.", **years))
        if gauge["distribution"]:
            fit = {
                "distribution": gauge["distribution"].upper(),
                "estimator": estimator_name(gauge["estimator"]),
            }
            facts.append(tr("Distribution {distribution}, fitted by {estimator}.", **fit))
    if pd.notna(factor := gauge["period_factor"]):
        facts.append(tr("Factor to the reference period {factor:.2f}.", factor=factor))
    return " ".join(filter(None, [*facts, suspect_years_text(gauge)]))


def _checks(record: AnnualMaxima) -> list[tuple[bool, str, str, str]]:
    """Whether each test speaks against the record as it was observed, and the cells of its row."""
    names = {"linear trend": tr("Linear trend"), "autocorrelation": tr("Autocorrelation")}
    rows = []
    for check in check_record(record):
        faults = {
            "trend": tr("trend"),
            "jump": tr("jump in {year}", year=check.year),
            "dependence": tr("dependence"),
        }
        significant = bool(check.p_value < _SIGNIFICANCE)
        p_value = f"< {number(0.001)}" if check.p_value < 0.001 else number(check.p_value, ".3f")
        finding = faults[check.fault] if significant else NO_VALUE
        rows.append((significant, names.get(check.name, check.name), p_value, finding))
    return rows


def _members(groups: pd.DataFrame) -> tuple[dict[str, list[_Row]], dict[str, str]]:
    """The rows of each gauge's group, and a note for the groups that were stored only in part."""
    listed = groups.groupby("place_id")["weight_l_cv"].sum()
    notes = {
        str(gauge): tr(
            "Only the members that weigh most are listed. They hold {share:.1%} of the weight.", share=share
        )
        for gauge, share in listed[listed < WHOLE_WEIGHT].items()
    }
    rows = [
        (
            member.gauge_id,
            amount(member.area_km2),
            number(member.years),
            number(member.l_cv, ".3f"),
            number(member.t3, ".3f"),
            number(member.weight_l_cv, ".0%"),
        )
        for member in groups.itertuples()
    ]
    return _by_gauge(groups["place_id"], rows), notes
