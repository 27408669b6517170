"""From a study's files to gauged and ungauged catchments."""

import pickle
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from regional._errors import InputError, held_warnings, some_of
from regional._runtime import alongside
from regional.atsite import AnnualMaxima, OutsideEstimate
from regional.catchments import Catchments, Places
from regional.formats import Justification, PlacedEntry, held
from regional.geography import (
    Geography,
    Located,
    build_geography,
    with_pooling_regions,
    with_runoff_fields,
)
from regional.methods import AreaFactor, FloodEstimates, GaugedCatchments
from regional.rivers import are_apart, floods_with_range
from regional.settings import GeographySections, Study
from regional.study._at_site import LocalFloods, corrected_record, fit_gauges, gradex_estimates
from regional.study._files import Evidence, StudyFiles, check_places, read_study_files
from regional.study._gauged import GaugeRules, gauged_catchments, in_reference_period, own_values
from regional.study._records import read_records
from regional.study._screening import FEWEST_TO_COMPARE, misplaced_gauges, screen_records

Progress = Callable[[str], None]
"""Is told the name of each step as it begins."""


def no_progress(step: str) -> None:
    """Show nothing."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """A study's `files`, with its places found and its records fitted.

    `evidence` is that of the files, and GRADEX. `left_out` gives the flags and reasons of the gauges that are
    not used. The floods of `gauged` stand for the `reference_period`. `fitted` is `local` before the records
    were screened. `stages` has the fits to the "record" alone and with its "history", where there is more.
    `contested` has the fits to evidence that may be false, of which `gauged` and `gauge_rules` know nothing.
    """

    files: StudyFiles
    evidence: Sequence[Evidence]
    geography: Geography
    located_gauges: Located
    fitted: LocalFloods
    local: LocalFloods
    stages: dict[str, LocalFloods]
    contested: FloodEstimates
    gauged: GaugedCatchments
    left_out: dict[str, list[tuple[str, str]]]
    reference_period: tuple[int, int]
    gauge_rules: GaugeRules

    @property
    def gauges(self) -> Places:
        return self.files.gauges

    @property
    def sites(self) -> Places | None:
        return self.files.sites

    @property
    def observed(self) -> dict[str, AnnualMaxima]:
        """The annual maxima as they were read, before any treatment."""
        return self.files.records.observed

    @cached_property
    def corrected(self) -> dict[str, AnnualMaxima]:
        """The same with the study's entries on single years, which say what really flowed."""
        study = self.files.study
        return {g: corrected_record(own, study.at_site, study.file) for g, own in self.observed.items()}

    @property
    def of_means(self) -> bool:
        """Whether the study rests on maxima of means alone."""
        return all(self.local.records[gauge].kind == "mean" for gauge in self.gauged.catchments.ids)


def load_inputs(study: Study, progress: Progress) -> Inputs:
    """Read the files, place the gauges and sites, and fit each gauge's record."""
    progress("Reading gauges and annual maxima")
    files = read_study_files(study)
    with alongside(partial(_fit_records, files)) as fitting:
        geography = _geography_of(files, progress)
        progress(f"Fitting the records of {len(files.records.to_fit)} gauges")
        fitted = fitting()
    return _assembled(files, geography, fitted, ())


def changed_inputs(old: Inputs, files: StudyFiles, gauges: Collection[str] | None) -> Inputs:
    """The inputs of other `files`, with all work kept that still holds.

    `gauges` are those whose fits may have changed, or None for all.
    """
    study, records = files.study, files.records
    moved = files.gauges is not old.gauges or files.sites is not old.sites
    geography = _geography_of(files, no_progress) if moved else old.geography
    has_means = any(own.kind == "mean" for own in records.observed.values())
    if has_means and study.excluded_gauges != old.files.study.excluded_gauges:
        # Excluded gauges are neither converted to peaks, nor have a say in how the others are.
        files, gauges = replace(files, records=read_records(study, files.gauges)), None
    if gauges is None:
        return _assembled(files, geography, _fit_records(files), ())
    extended = (gauge for gauge, own in study.at_site.gauges.items() if own.extend_from in gauges)
    return _assembled(files, geography, old.fitted, {*gauges, *extended})


def _geography_of(files: StudyFiles, progress: Progress) -> Geography:
    study, gauges, sites = files.study, files.gauges, files.sites
    options: dict[str, Any] = {
        "descriptors": study.gauges.descriptors,
        "splitting_sites": tuple(one.place.id for one in files.adoptions if one.place.kind == "site"),
    }
    tables = [places for places in (gauges, sites) if places is not None]
    geography = held(
        partial(build_geography, study, gauges, sites, progress=progress, **options),
        {name: getattr(study, name) for name in GeographySections.model_fields},
        pickle.dumps([(places.table, places.crs, places.lines) for places in tables]),
        options,
        naming=tuple(places.file for places in tables),
    )
    check_places(files.entries, geography)
    return with_runoff_fields(with_pooling_regions(geography, study, gauges, sites), study.runoff, progress)


def _fit_records(files: StudyFiles, only: Collection[str] | None = None) -> LocalFloods:
    estimate = files.study.estimate
    return fit_gauges(
        files.records.to_fit,
        files.study,
        return_periods=estimate.return_periods,
        confidence=estimate.confidence,
        seed=estimate.seed,
        listed=files.histories,
        evidence=files.estimates_at_gauges,
        only=only,
    )


def _stages(files: StudyFiles, local: LocalFloods) -> dict[str, LocalFloods]:
    """Fit the gauges that have more than their record again, with less."""
    informed = {gauge for gauge in files.estimates_at_gauges if gauge in local.fits}
    historical = {gauge for gauge in files.histories if gauge in local.fits}
    stages, plain = {}, replace(files, evidence=())
    with held_warnings():
        if informed | historical:
            stages["record"] = _fit_records(replace(plain, histories={}), informed | historical)
        if historical:
            stages["history"] = _fit_records(plain, historical)
    return stages


def _without_evidence(
    local: LocalFloods, stages: Mapping[str, LocalFloods], gauges: Collection[str]
) -> LocalFloods:
    """With the fits of some `gauges` to their records and any history alone."""
    for stage in stages.values():
        local = local.with_refits(stage, stage.fits.keys() & set(gauges))
    return local


def _contested_gauges(
    files: StudyFiles, local: LocalFloods, stages: Mapping[str, LocalFloods], used: Catchments
) -> list[str]:
    """Those with an estimate that may be false: it contradicts the record, the region or another one.

    The area factor speaks for the region, since the study's method can be fitted only once this is known.
    """
    study, estimates = files.study, files.estimates_at_gauges
    if not (informed := [gauge for gauge in used.ids if gauge in estimates and gauge in local.fits]):
        return []
    plain = _without_evidence(local, stages, informed)
    witnesses = [plain.estimates(informed, study)]
    gauged = gauged_catchments(used.ids, used, plain, study)
    if (~gauged.index_flood_only).sum() >= FEWEST_TO_COMPARE:
        witnesses.append(AreaFactor(confidence=study.estimate.confidence).fit(gauged).leave_one_out())

    def misses(gauge: str, own: OutsideEstimate, witness: FloodEstimates) -> bool:
        _, lower, upper = floods_with_range(witness.take(witness.ids == gauge), np.array([own.return_period]))
        return are_apart((lower[0], upper[0]), (own.lower_m3s, own.upper_m3s))

    return [
        gauge
        for gauge in informed
        if "sources_disagree" in local.flags[gauge]
        or any(misses(gauge, own, witness) for own in estimates[gauge] for witness in witnesses)
    ]


def _assembled(
    files: StudyFiles, geography: Geography, fitted: LocalFloods, changed: Collection[str]
) -> Inputs:
    """Screen the records, and prepare those that can be used for the regional methods."""
    study, gauges, records = files.study, files.gauges, files.records
    located = geography.gauges
    assert located is not None
    # GRADEX needs the catchments, which were not known when the records were first fitted.
    gradex = gradex_estimates(study, records, located.table, files.histories)
    places = (PlacedEntry(study.file, "gradex", "gauge", gauge, Justification()) for gauge in gradex)
    informed = replace(files, evidence=[*files.evidence, *zip(places, gradex.values(), strict=True)])
    if changed := {*changed, *gradex}:
        fitted = fitted.with_refits(_fit_records(informed, changed), changed)
    local, implausible = screen_records(records, fitted, located.catchments, study)
    excluded = {gauge: ("excluded", str(reason)) for gauge, reason in study.excluded_gauges.items()}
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
    stages = _stages(informed, local)
    placed = located.catchments
    contested = _contested_gauges(informed, local, stages, placed.take(placed.ids.get_indexer(used)))
    heard = _without_evidence(local, stages, contested)
    gauged = gauged_catchments(used, placed, heard, study)
    misplaced = misplaced_gauges(gauged, gauges.table["area_km2"], located.table["flags"])
    left_out |= {gauge: [cause] for gauge, cause in misplaced.items()}
    gauged, period = in_reference_period(gauged.take(~used.isin(list(misplaced))), heard, study)
    only_mean = gauged.catchments.ids.intersection(list(study.index_flood_only))
    marked = {gauge: (*local.flags[gauge], "index_flood_only") for gauge in only_mean}
    local = replace(local, flags=local.flags | marked)
    pooled = gauged.catchments.ids[~gauged.index_flood_only]
    with_evidence = tuple(pooled.intersection(list(informed.estimates_at_gauges)).difference(contested))
    rules = GaugeRules(gauged, own_values(heard, left_out, study), with_evidence)
    rules = rules.with_agreed_values(files.adoptions)
    return Inputs(
        files=files,
        evidence=informed.evidence,
        geography=geography,
        located_gauges=located,
        fitted=fitted,
        local=local,
        stages=stages,
        contested=local.estimates([gauge for gauge in contested if gauge not in left_out], study),
        gauged=rules.gauged,
        left_out=left_out,
        reference_period=period,
        gauge_rules=rules,
    )
