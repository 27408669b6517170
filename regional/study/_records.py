"""The records of a study's gauges: matched with the gauge table, and all of one kind."""

import re
from dataclasses import dataclass

import pandas as pd

from regional._errors import InputError, some_of, warn
from regional.atsite import AnnualMaxima
from regional.catchments import Places
from regional.formats import Content, Maxima, maxima_in, read_gauge_files
from regional.settings import Study
from regional.study._means import Conversion, reconcile_kinds

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Records:
    """The annual maxima of the listed gauges.

    `observed` holds them as they were read, and `to_fit` after the `conversions` of means to peaks.
    `left_out` gives a flag and the reason for each gauge that has no record, or none that may be used.
    """

    gauges: Places
    maxima: Maxima
    observed: dict[str, AnnualMaxima]
    to_fit: dict[str, AnnualMaxima]
    conversions: dict[str, Conversion]
    left_out: dict[str, tuple[str, str]]


def read_records(study: Study, gauges: Places, content: Content | None = None) -> Records:
    """Read the study's gauge files, unless their `content` is given."""
    options, areas = study.maxima.options, gauges.table["area_km2"]
    maxima = maxima_in(content or read_gauge_files(study.gauges.maxima, options), options, areas.to_dict())
    listed = _of_listed_gauges(gauges, maxima)
    wanted = [gauge for gauge in listed if gauge not in study.excluded_gauges]
    conversions, means = reconcile_kinds(maxima, wanted, areas, options)
    return Records(
        gauges,
        maxima,
        observed=listed | {gauge: conversion.observed for gauge, conversion in conversions.items()},
        to_fit=listed | {gauge: conversion.peaks for gauge, conversion in conversions.items()},
        conversions=conversions,
        left_out=_unrecorded(gauges, maxima) | maxima.refused | means,
    )


def _of_listed_gauges(gauges: Places, maxima: Maxima) -> dict[str, AnnualMaxima]:
    """The records that have a partner in the table, in its order."""
    listed = gauges.table.index
    if listed.empty:
        raise InputError("the table lists no gauge", "Add a row for each gauge.", file=gauges.file)
    recorded = list(maxima.places)
    strangers = [gauge for gauge in recorded if gauge not in listed]
    remedy = (
        _likely_partners(strangers, listed.difference(recorded))
        or "Ids are compared as text, so leading zeros count."
    )
    if len(strangers) == len(recorded):
        cause = (
            f"none of its ids ({some_of(listed, 3)}) has annual maxima; those are of {some_of(recorded, 3)}"
        )
        raise InputError(cause if recorded else "there are no annual maxima", remedy, file=gauges.file)
    if strangers:
        named = some_of((f"{gauge} ({maxima.places[gauge]})" for gauge in strangers), _MOST_NAMED)
        warn(
            f"the annual maxima of {named} are not used, because the table lacks these ids",
            remedy,
            file=gauges.file,
        )
    return {gauge: maxima.records[gauge] for gauge in listed if gauge in maxima.records}


def _unrecorded(gauges: Places, maxima: Maxima) -> dict[str, tuple[str, str]]:
    """The flag and the reason for each gauge that no file has values for."""
    return {
        gauge: ("no_record", f"has no annual maxima ({gauges.file.name}, {line})")
        for gauge, line in gauges.lines.items()
        if gauge not in maxima.places
    }


def _likely_partners(strangers: list[str], unrecorded: pd.Index) -> str:
    def bare(gauge: str) -> str:
        return re.sub(r"^0+|\.0+$|\s", "", gauge.lower())

    by_bare_id = {bare(gauge): gauge for gauge in unrecorded}
    pairs = [f"'{gauge}' and '{by_bare_id[bare(gauge)]}'" for gauge in strangers if bare(gauge) in by_bare_id]
    return (
        f"Ids are compared as text, with case and leading zeros, so these differ: {some_of(pairs, 3)}."
        if pairs
        else ""
    )
