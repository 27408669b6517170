"""From a study's files to gauged and ungauged catchments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from regional._errors import InputError, Problems, some_of, suggest
from regional._runtime import alongside
from regional.atsite import AnnualMaxima
from regional.catchments import Places
from regional.geography import (
    Geography,
    Located,
    build_geography,
    read_gauges_and_sites,
    require_capacity_unless_small,
    with_pooling_regions,
    with_runoff_fields,
)
from regional.methods import GaugedCatchments
from regional.settings import Study
from regional.study._adoptions import adopted_sites, with_adopted_points
from regional.study._at_site import LocalFloods, fit_gauges, listed_histories
from regional.study._gauged import GaugeRules, gauged_catchments, in_reference_period, own_values
from regional.study._records import read_records
from regional.study._screening import misplaced_gauges, screen_records

Progress = Callable[[str], None]
"""Is told the name of each step as it begins."""


def no_progress(step: str) -> None:
    """Show nothing."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a study's files say.

    `left_out` gives the flags and reasons of the gauges that are not used. `observed` holds the annual maxima
    as they were read, before any treatment. The floods of `gauged` stand for the `reference_period`.
    """

    gauges: Places
    sites: Places | None
    geography: Geography
    located_gauges: Located
    local: LocalFloods
    gauged: GaugedCatchments
    left_out: dict[str, list[tuple[str, str]]]
    observed: dict[str, AnnualMaxima]
    reference_period: tuple[int, int]
    gauge_rules: GaugeRules

    @property
    def of_means(self) -> bool:
        """Whether the study rests on maxima of means alone."""
        return all(self.local.records[gauge].kind == "mean" for gauge in self.gauged.catchments.ids)


def load_inputs(study: Study, progress: Progress) -> Inputs:
    """Read the files, place the gauges and sites, and fit each gauge's record."""
    progress("Reading gauges and annual maxima")
    require_capacity_unless_small(study)
    gauges, sites = read_gauges_and_sites(study)
    assert gauges is not None
    check_users_choices(study, gauges)
    sites = with_adopted_points(study, gauges, sites)
    records = read_records(study, gauges)

    estimate = study.estimate
    fitting = partial(
        fit_gauges,
        records.to_fit,
        study,
        return_periods=estimate.return_periods,
        confidence=estimate.confidence,
        seed=estimate.seed,
        histories=records.maxima.histories,
        listed=listed_histories(study, study.maxima.options.for_other_tables),
    )
    with alongside(fitting) as fitted:
        geography = build_geography(
            study,
            gauges,
            sites,
            descriptors=study.gauges.descriptors,
            splitting_sites=adopted_sites(study),
            progress=progress,
        )
        geography = with_pooling_regions(geography, study, gauges, sites)
        geography = with_runoff_fields(geography, study.runoff, progress)
        progress(f"Fitting the records of {len(records.to_fit)} gauges")
        local = fitted()

    located = geography.gauges
    assert located is not None
    local, implausible = screen_records(records, local, located.catchments, study)
    excluded = {gauge: ("excluded", reason) for gauge, reason in study.excluded_gauges.items()}
    causes = (excluded, located.left_out, records.left_out, implausible, local.left_out)
    left_out = {
        gauge: found
        for gauge in gauges.table.index
        if (found := [cause[gauge] for cause in causes if gauge in cause])
    }
    used = gauges.table.index.difference(list(left_out), sort=False)
    if used.empty:
        examples = some_of((f"{gauge}: {found[0][1]}" for gauge, found in left_out.items()), 3)
        raise InputError(f"no gauge can be used ({examples})", "Mend these causes.", file=gauges.file)
    gauged = gauged_catchments(used, located.catchments, local, study)
    misplaced = misplaced_gauges(gauged, gauges.table["area_km2"], located.table["flags"])
    left_out |= {gauge: [cause] for gauge, cause in misplaced.items()}
    gauged, period = in_reference_period(gauged.take(~used.isin(list(misplaced))), local, study)
    only_mean = gauged.catchments.ids.intersection(list(study.index_flood_only))
    marked = {gauge: (*local.flags[gauge], "index_flood_only") for gauge in only_mean}
    local = replace(local, flags=local.flags | marked)
    rules = GaugeRules(gauged, own_values(gauged, local, left_out, study))
    return Inputs(gauges, sites, geography, located, local, gauged, left_out, records.observed, period, rules)


def check_users_choices(study: Study, gauges: Places) -> None:
    """Refuse ids in the study file that the gauge table lacks."""
    listed, problems = gauges.table.index, Problems()
    sections = {
        "excluded_gauges": list(study.excluded_gauges),
        "index_flood_only": list(study.index_flood_only),
        "index_flood.exclusions": [rule.gauge for rule in study.index_flood.exclusions],
    }
    for section, named in sections.items():
        for gauge in named:
            if gauge not in listed:
                cause = f"there is no gauge '{gauge}'"
                problems.add(InputError(cause, suggest(gauge, listed), file=study.file, place=section))
    problems.raise_any()
