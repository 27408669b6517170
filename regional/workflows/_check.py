"""The work of `regional check`: all problems of a study's inputs at once."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from regional._errors import InputError, InputWarning, Problems, recorded_warnings, worded
from regional._language import messages_in
from regional._runtime import TooLargeError
from regional.catchments import Places
from regional.formats import (
    expand_patterns,
    is_vector_file,
    layer_files,
    maxima_in,
    open_raster,
    read_gauge_files,
    read_histories,
    read_layer,
    require_file,
)
from regional.geography import Geography, build_geography, read_gauges, read_sites
from regional.methods import method_named
from regional.settings import (
    AttributeSettings,
    GaugeTableSettings,
    LayerSettings,
    Study,
    paths_in,
    read_sound_part,
)
from regional.study import (
    Progress,
    Records,
    check_users_choices,
    decisions_of,
    duration_table,
    fit_gauges,
    fit_method,
    listed_histories,
    load_inputs,
    read_adoptions,
    read_allowances,
    read_evidence,
    read_last_edition,
    read_map_layers,
    read_records,
    screen_records,
)

# A run goes on without these gauges, but their files are wrong.
_FAULTS = ("negative_discharge", "duplicate_year", "duplicate_time", "faulty_record", "implausible_discharge")
_OPTIONAL_LAYERS = ("rivers", "lakes", "area_of_interest")
_HOW_TO_PLACE = (
    "Where no river fits the area, look at the place in `regional catchments`. Correct its position or area, "
    "or give snap_x and snap_y. If many fail, the DEM is too coarse or too small: add flow_directions."
)
_Reasons = dict[str, tuple[str, str]]


class _PartialStudy(Study):
    gauges: GaugeTableSettings | None = None  # type: ignore[assignment]


@dataclass(frozen=True)
class Findings:
    """`errors` must be mended, `warnings` should be read. `summary` says what a run would work with."""

    errors: list[str]
    warnings: list[str]
    summary: str
    language: str = "en"

    def __str__(self) -> str:
        found = (("Error", self.errors), ("Warning", self.warnings))
        counts = f"Errors: {len(self.errors)}. Warnings: {len(self.warnings)}."
        with messages_in(self.language):
            lines = [f"{worded(kind)}: {worded(text)}" for kind, texts in found for text in texts]
            return "\n".join([*lines, worded(f"{counts} {self.summary}".strip())])


def check_study(path: Path, progress: Progress) -> Findings:
    """Load the study as a run would. If that fails, check each of its parts on its own."""
    problems, notes, summary = Problems(), list[str](), ""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        with recorded_warnings() as messages:
            study = read_sound_part(path, _PartialStudy, problems)
            for file in paths_in(study):
                with problems.noted():
                    _require_match(file)
            for read in (read_allowances, read_last_edition, read_map_layers):
                with problems.noted():
                    read(study)
            if study.gauges and study.gauges.maxima:
                with problems.noted():
                    summary = _check_whole(study, problems, notes, progress)
            # The parts of a study that is too large would keep the user waiting for that answer.
            if not summary and not any(isinstance(error, TooLargeError) for error in problems.errors):
                _check_parts(study, problems, notes, progress)
    errors = list(map(str, problems.errors))
    return Findings(
        errors, list(dict.fromkeys([*notes, *messages])), "" if errors else summary, study.language
    )


def _require_match(path: Path) -> None:
    # Names with placeholders are resolved by their own section, and some GIS formats are folders.
    if "{" not in str(path) and not path.is_dir():
        require_file(expand_patterns([path])[0])


def _check_whole(study: Study, problems: Problems, notes: list[str], progress: Progress) -> str:
    inputs = load_inputs(study, progress)
    for gauge, reasons in inputs.left_out.items():
        for reason in reasons:
            _report("gauge", {gauge: reason}, problems, notes)
    geography = inputs.geography
    if geography.sites:
        _report("site", geography.sites.left_out, problems, notes)
    lacking = (one for one in decisions_of(inputs.files) if one.lacks_reason)
    notes += [f"{one.where}: the {one.title} has no reason. Give one, with by and date." for one in lacking]
    with problems.noted():
        fit_method(method_named(study.estimate.method), study, inputs, progress)
    parts = [f"{len(inputs.gauged):,} of {len(inputs.gauges):,} gauges"]
    for name, located in (("sites", geography.sites), ("reaches", geography.reaches)):
        parts += [f"{len(located.catchments):,} {name}"] if located else []
    return f"The study can run, with {', '.join(parts)}."


def _check_parts(study: _PartialStudy, problems: Problems, notes: list[str], progress: Progress) -> None:
    progress("Checking each part on its own")
    gauges, sites = None, None
    with problems.noted():
        gauges = read_gauges(study)
    with problems.noted():
        sites = read_sites(study)
    if gauges is not None:
        with problems.noted():
            check_users_choices(study, gauges)
    for read in (read_evidence, read_adoptions):
        with problems.noted():
            read(study)
    records = _check_records(study, gauges, problems, notes)
    with problems.noted():
        if records and records.to_fit:
            duration_table(study, records)
    spelling, local = study.maxima.options.for_other_tables, None
    with problems.noted():
        read_histories(study.at_site.historical_floods, None, spelling)
    with problems.noted():
        read_histories(None, study.at_site.perception_thresholds, spelling)
    with problems.noted():
        if records and records.to_fit:
            local = fit_gauges(
                records.to_fit,
                study,
                return_periods=study.estimate.return_periods,
                confidence=study.estimate.confidence,
                seed=study.estimate.seed,
                histories=records.maxima.histories,
                listed=listed_histories(study, spelling),
            )
            _report("gauge", local.left_out, problems, notes)

    if geography := _sound_geography(study, gauges, sites, problems, progress):
        for kind, located in (("gauge", geography.gauges), ("site", geography.sites)):
            _report(kind, located.left_out if located else {}, problems, notes)
        if records and local and geography.gauges:
            with problems.noted():
                _, implausible = screen_records(records, local, geography.gauges.catchments, study)
                _report("gauge", implausible, problems, notes)


def _check_records(
    study: _PartialStudy, gauges: Places | None, problems: Problems, notes: list[str]
) -> Records | None:
    options, unread = study.maxima.options, Problems()
    content = read_gauge_files(study.gauges.maxima if study.gauges else (), options, unread)
    for error in unread.errors:
        problems.add(error)
    if gauges is not None and content.readings:
        with problems.noted():
            records = read_records(study, gauges, content)
            # A file that could not be read may hold the records that seem to be missing.
            known = {
                g: why for g, why in records.left_out.items() if not unread.errors or why[0] != "no_record"
            }
            _report("gauge", known, problems, notes)
            return records
    with problems.noted():
        _report("gauge", maxima_in(content, options).refused, problems, notes)
    return None


def _sound_geography(
    study: _PartialStudy, gauges: Places | None, sites: Places | None, problems: Problems, progress: Progress
) -> Geography | None:
    """Build the geography again without each layer or table that has a fault, until none is left."""
    optional = [getattr(study, name) for name in _OPTIONAL_LAYERS]
    for layer in (study.catchments, *optional, *study.attributes.values()):
        with problems.noted():
            _open(layer)
    while True:
        faulty = {error.file for error in problems.errors if not error.place}
        study = _without(study, faulty)
        try:
            descriptors = study.gauges.descriptors if study.gauges else ()
            return build_geography(study, gauges, sites, descriptors=descriptors, progress=progress)
        except InputError as error:
            problems.add(error)
            if gauges is not None and error.file == gauges.file:
                gauges = None
            elif sites is not None and error.file == sites.file:
                sites = None
            elif (smaller := _without(study, {error.file})) != study:
                study = smaller
            else:
                return None


def _open(layer: LayerSettings | AttributeSettings | None) -> None:
    if isinstance(layer, LayerSettings):
        read_layer(layer.file, layer.layer, crs=layer.crs)
    elif layer is not None and is_vector_file(layer.file[0]):
        read_layer(layer_files(layer.file)[0], layer.layer, crs=layer.crs)
    elif layer is not None:
        open_raster(layer.file, crs=layer.crs, band=layer.band, nodata=layer.nodata)


def _without(study: _PartialStudy, files: set[Any]) -> _PartialStudy:
    """The study without the optional layers that use any of these files."""
    layers = {name: None for name in _OPTIONAL_LAYERS if files & set(paths_in(getattr(study, name)))}
    attributes = {name: layer for name, layer in study.attributes.items() if not files & set(paths_in(layer))}
    return study.model_copy(update={**layers, "attributes": attributes})


def _report(kind: str, left_out: _Reasons, problems: Problems, notes: list[str]) -> None:
    for key, (flag, reason) in left_out.items():
        text = f"{kind} {key} is left out: {reason.rstrip('.')}."
        if flag in _FAULTS:
            problems.add(InputError(text))
        elif flag != "excluded":
            notes.append(text)
        if flag == "no_area_match":
            notes.append(_HOW_TO_PLACE)
