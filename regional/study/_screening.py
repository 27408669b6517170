"""Each record against the region: the size of its floods, its single years, and its place."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial import KDTree

from regional._errors import InputError, warn
from regional._types import IntArray
from regional.atsite import AnnualMaxima, change_of_unit, compare_years, family, fit_each
from regional.catchments import Catchments
from regional.formats import (
    AREA_EXPONENT,
    DISCHARGE_M3S,
    IMPOSSIBLE_FACTOR,
    held,
    possible_gap_codes,
    unit_key,
)
from regional.methods import AreaFactor, GaugedCatchments
from regional.settings import Study
from regional.study._at_site import LocalFloods, corrected_record
from regional.study._records import Records

_NEIGHBOURS, _PEERS = 16, 8
# A catchment that is e times as large counts as this much further away.
_KM_PER_LOG_AREA = 10
# Bounds for MHQ / area^0.6. Gauges in Austria, Britain and Norway lie between 0.02 and 14.
_HIGH_FACTOR, _LOW_FACTOR = 25, 0.003
# Against the region and the peers. Cubic feet give 35 times too much, and hectares a sixteenth.
_HIGH_MULTIPLE, _LOW_MULTIPLE, _UNUSUAL_MULTIPLE = 15, 1 / 300, 8
FEWEST_TO_COMPARE = 5
_Reasons = dict[str, tuple[str, str]]

# Of the mean flood at a gauge that was placed by position alone, against what its catchment suggests.
_TOLERATED_SDS = 3
_TOLERATED_RATIO, _TOLERATED_RATIO_IF_RENAMED = 3, 2


class Suspect(NamedTuple):
    """An annual maximum that may be wrong, the flag that it gives its gauge, and why."""

    gauge: str
    year: int
    flag: str
    why: str


def screen_records(
    records: Records, local: LocalFloods, placed: Catchments, study: Study
) -> tuple[LocalFloods, _Reasons]:
    """The gauges' floods with the warnings about their records, and the gauges that cannot be used."""
    unwanted = {*study.excluded_gauges, *records.left_out}
    fitted = {gauge: own for gauge, own in local.records.items() if gauge not in unwanted}
    confirmed = DISCHARGE_M3S.get(unit_key(study.maxima.options.unit or "")) == 1
    implausible, unusual = _judge_sizes(records, fitted, placed, confirmed=confirmed)
    # Short records are no part of the fit, but they witness their years.
    sound = {
        gauge: corrected_record(own, study.at_site, study.file)
        for gauge, own in records.to_fit.items()
        if gauge not in unwanted and gauge not in implausible
    }
    judged = {(gauge, entry.year) for gauge, own in study.at_site.gauges.items() for entry in own.years}
    suspects = [
        suspect
        for suspect in suspect_years(sound, placed)
        if suspect.gauge in fitted
        and suspect.year in fitted[suspect.gauge].years
        and (suspect.gauge, suspect.year) not in judged
    ]
    flags, years = defaultdict[str, list[str]](list), defaultdict[str, list[int]](list)
    for suspect in suspects:
        _warn_of(suspect, records, fitted[suspect.gauge])
    # Values such as 999 may stand for a gap. The reader has already warned of them.
    for gauge, record in fitted.items():
        for year, code in zip(*possible_gap_codes(records.observed[gauge]), strict=True):
            if year in record.years and (gauge, year) not in judged:
                flag = "suspect_high_year" if code > record.discharge_m3s.mean() else "suspect_low_year"
                suspects.append(Suspect(gauge, year, flag, ""))
    for suspect in suspects:
        flags[suspect.gauge].append(suspect.flag)
        years[suspect.gauge].append(suspect.year)
    effects = {gauge: _effect(fitted[gauge], own)[1] for gauge, own in years.items()}
    for gauge, settings in study.at_site.gauges.items():
        if (source := settings.extend_from) in effects:
            flags[gauge].append("extended_from_suspect")
            effects[gauge] = max(effects.get(gauge, 0), effects[source], key=lambda own: abs(np.log1p(own)))
    for gauge in unusual:
        flags[gauge].append("unusual_discharge")
    for gauge, conversion in records.conversions.items():
        if conversion.observed.kind == "mean":
            flags[gauge].append("converted_from_means")
    ids = local.table.index
    local = replace(
        local,
        flags={gauge: tuple(dict.fromkeys([*own, *flags[gauge]])) for gauge, own in local.flags.items()},
        table=local.table.assign(
            suspect_years=pd.Series([", ".join(map(str, np.unique(years[g]))) for g in ids], ids, str),
            suspect_effect=pd.Series(effects, dtype=float),
        ),
    )
    return _with_conversion_errors(local, records, study.estimate.confidence), implausible


def suspect_years(records: Mapping[str, AnnualMaxima], placed: Catchments) -> list[Suspect]:
    """The annual maxima of the placed gauges that do not suit the same year at their neighbours."""
    placed = placed.take(placed.ids.isin(list(records)))
    if not len(placed):
        return []
    recorded = np.concatenate([records[gauge].years for gauge in placed.ids])
    # The year after each one shows where a record has a gap.
    years = np.union1d(recorded, recorded + 1)
    maxima = np.full((len(placed), len(years)), np.nan)
    for row, gauge in enumerate(placed.ids):
        maxima[row, np.searchsorted(years, records[gauge].years)] = records[gauge].discharge_m3s
    neighbours = _nearest(placed, _NEIGHBOURS)
    found = held(partial(compare_years, maxima, neighbours), "years", maxima, neighbours)

    suspects = []
    for cell in zip(*np.nonzero(found.high | found.low), strict=True):
        value, expected = maxima[cell], found.expected_m3s[cell]
        basis = f"the {expected:.3g} m³/s that its neighbours suggest for that year"
        if not found.witnessed[cell]:
            basis = f"its median of {expected:.3g} m³/s, and no neighbour can confirm that year"
        if value == 0:
            why = "means that the river was dry all year; is it a gap?"
        elif found.high[cell]:
            why = f"is {value / expected:.1f} times {basis}; is it a typing error?"
        else:
            question = (
                "only part of the year recorded" if found.edge[cell] else "the flood missed or mistyped"
            )
            why = f"is {value / expected:.0%} of {basis}; was {question}?"
        flag = "suspect_high_year" if found.high[cell] else "suspect_low_year"
        suspects.append(Suspect(placed.ids[cell[0]], int(years[cell[1]]), flag, why))
    return suspects


def misplaced_gauges(gauged: GaugedCatchments, reported_area_km2: pd.Series, flags: pd.Series) -> _Reasons:
    """Gauges with no reported area whose floods do not suit the river at their position.

    Position alone puts a mill race on the river beside it, and that river would get the race's floods.
    Another name than the river's is further evidence. Two races must not vouch for each other, so the gauges
    with a reported area judge, where there are enough.
    """
    ids = gauged.catchments.ids
    unconfirmed = reported_area_km2[ids].isna().to_numpy()
    if not unconfirmed.any() or len(gauged) < FEWEST_TO_COMPARE:
        return {}
    judges = ~unconfirmed | ((~unconfirmed & ~gauged.index_flood_only).sum() < FEWEST_TO_COMPARE)
    method = AreaFactor().fit(gauged.take(judges))
    expected = method.predict(gauged.catchments).floods[:, 0]
    expected[judges] = method.leave_one_out().floods[:, 0]
    ratio = gauged.floods[:, 0] / expected
    miss = np.abs(np.log(ratio))
    tolerated = np.where(
        flags[ids].str.contains("other_river_name"),
        np.log(_TOLERATED_RATIO_IF_RENAMED),
        max(_TOLERATED_SDS * 1.48 * np.median(miss), np.log(_TOLERATED_RATIO)),
    )
    return {
        ids[row]: (
            "implausible_area",
            f"has no area_km2, and its MHQ is {ratio[row]:.2g} times what the "
            f"{gauged.catchments.area_km2[row]:.1f} km² at its position suggest; give its area",
        )
        for row in np.flatnonzero(unconfirmed & (miss > tolerated))
    }


def _effect(record: AnnualMaxima, years: Sequence[int]) -> tuple[str, float]:
    """Which of a record's own MHQ and HQ100 would change more without some years, and by what share."""
    samples = record.discharge_m3s, record.discharge_m3s[~np.isin(record.years, years)]
    if not samples[1].any():
        return "MHQ", 0.0
    ratios = {"MHQ": samples[1].mean() / samples[0].mean()}
    whole, rest = fit_each(samples, family("gev"), "lmom")
    if not (whole.problem or rest.problem):
        ratios["HQ100"] = rest.distribution.flood(100) / whole.distribution.flood(100)
    name = max(ratios, key=lambda name: abs(np.log(ratios[name])))
    return name, float(ratios[name] - 1)


def _warn_of(suspect: Suspect, records: Records, fitted: AnnualMaxima) -> None:
    flood, effect = _effect(fitted, [suspect.year])
    observed, peaks = records.observed[suspect.gauge], records.to_fit[suspect.gauge]
    (value,), (peak,) = (own.discharge_m3s[own.years == suspect.year] for own in (observed, peaks))
    file, line = records.maxima.row_of(suspect.gauge, suspect.year, value)
    converted = "" if peak == value else f" ({peak:.3g} as a peak)"
    warn(
        f"{value:.7g} m³/s in {suspect.year}{converted} {suspect.why}",
        f"It stays in, since true floods can look the same. Without it the gauge's {flood} would be "
        f"{abs(effect):.0%} {'higher' if effect > 0 else 'lower'}.",
        file=file,
        place=f"line {line}, gauge {suspect.gauge}",
    )


def _nearest(placed: Catchments, count: int) -> IntArray:
    """Each gauge's neighbours by place and size. Those without a position have only each other."""
    centroids = np.nan_to_num(placed.centroids_km, nan=1e6)
    points = np.column_stack([centroids, _KM_PER_LOG_AREA * np.log(placed.area_km2)])
    found = KDTree(points).query(points, range(1, min(count + 1, len(points)) + 1))[1]
    return np.where(found == np.arange(len(points))[:, None], -1, found)


def _judge_sizes(
    records: Records, fitted: Mapping[str, AnnualMaxima], placed: Catchments, *, confirmed: bool
) -> tuple[_Reasons, list[str]]:
    """The gauges whose floods must be in another unit, and those whose floods are only unusual.

    Floods beyond the European ones pass where the user has `confirmed` that they are in m³/s.
    """
    gauges, places = records.gauges, records.maxima.places
    implausible = {
        gauge: ("implausible_discharge", f"cannot be used ({places[gauge]}): {why}")
        for gauge, record in fitted.items()
        if (why := change_of_unit(record))
    }
    means = {g: own.discharge_m3s.mean() for g, own in fitted.items() if g not in implausible}
    placed = placed.take(placed.ids.isin([gauge for gauge, mean in means.items() if mean > 0]))
    mean = np.array([means[gauge] for gauge in placed.ids])
    factor = mean / placed.area_km2**AREA_EXPONENT
    refused = sum(flag == "implausible_discharge" for flag, _ in records.left_out.values())
    if not confirmed and np.count_nonzero(factor > _HIGH_FACTOR) + refused > (len(factor) + refused) / 2:
        raise InputError(
            "at most gauges the mean flood is far above that of any European river of their size",
            "If the discharges are in another unit, name it in their header, as in 'HQ [ft3/s]'. "
            'If they are right, confirm that with unit = "m3/s" under [maxima].',
            file=next(iter(records.maxima.readings.values()))[0].file,
        )
    of_region, of_peers = np.full((2, len(factor)), np.nan)
    if len(factor) >= FEWEST_TO_COMPARE:
        peers = _nearest(placed, _PEERS)
        of_region = factor / np.median(factor)
        of_peers = factor / np.nanmedian(np.where(peers >= 0, factor[peers], np.nan), axis=1)
    apart = of_peers > _UNUSUAL_MULTIPLE
    high = (
        (factor > IMPOSSIBLE_FACTOR)
        | (factor > _HIGH_FACTOR) & (apart | (not confirmed))
        | (of_region > _HIGH_MULTIPLE) & apart
    )
    # Without a reported area, a small flood points to the wrong river, which has a check of its own.
    reported = gauges.table.loc[placed.ids, "area_km2"].notna().to_numpy()
    low = ((factor < _LOW_FACTOR) | (of_region < _LOW_MULTIPLE)) & reported
    small = (of_peers < 1 / _UNUSUAL_MULTIPLE) & reported

    unusual = []
    for row in np.flatnonzero(high | low | apart | small):
        gauge, area = placed.ids[row], placed.area_km2[row]
        cause = (
            f"has a mean flood of {mean[row]:.4g} m³/s ({places[gauge]}) from {area:g} km² "
            f"({gauges.file.name}, {gauges.lines[gauge]}), or {1000 * mean[row] / area:.3g} l/(s km²)"
        )
        question = (
            "is the discharge in ft³/s or l/s?" if high[row] or apart[row] else "is the area in ha or m²?"
        )
        if high[row] or low[row]:
            why = f"{cause}, which is far too {'much' if high[row] else 'little'}; {question}"
            implausible[gauge] = ("implausible_discharge", why)
        else:
            warn(
                f"gauge {gauge} {cause}, which is {of_peers[row]:.2g} times what its neighbours suggest; "
                f"{question}",
                "It stays in, since karst, lakes and diversions can do the same.",
            )
            unusual.append(gauge)
    return implausible, unusual


def _with_conversion_errors(local: LocalFloods, records: Records, confidence: float) -> LocalFloods:
    """The error of a ratio of peaks to means is one factor on all floods of its gauge."""
    if not records.conversions:
        return local
    variances = {gauge: conversion.log_variance for gauge, conversion in records.conversions.items()}
    added = np.array([variances.get(gauge, 0.0) for gauge in local.ids])[:, None]
    margin = special.ndtri((1 + confidence) / 2) * np.sqrt(added)
    lower = local.floods * np.exp(-np.hypot(np.log(local.floods / local.lower), margin))
    upper = local.floods * np.exp(np.hypot(np.log(local.upper / local.floods), margin))
    return replace(
        local,
        lower=np.where(added > 0, lower, local.lower),
        upper=np.where(added > 0, upper, local.upper),
        log_variance=local.log_variance + added,
    )
