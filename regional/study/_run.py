"""The steps of a run."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cache as cache_once
from functools import partial
from os import PathLike
from typing import Literal

from regional._errors import recorded_warnings
from regional._language import messages_in
from regional._runtime import alongside, caching, working
from regional.formats import read_logo
from regional.methods import ALWAYS_COMPARED, method_named
from regional.results import Results, picture_table
from regional.settings import Study, read_study
from regional.study._allowances import read_allowances, with_design_values
from regional.study._confluences import with_confluences
from regional.study._delivery import build_layers
from regional.study._effects import decision_tables
from regional.study._gauge_warnings import with_gauge_doubts
from regional.study._inputs import Progress, load_inputs, no_progress
from regional.study._map_layers import read_map_layers, with_map_layers
from regional.study._methods import fit_method, fit_where_possible
from regional.study._provenance import metadata_of
from regional.study._rivers.rules import river_rules
from regional.study._small_catchments import with_runoff_estimates
from regional.study._stored_tables import all_sources, profile_table, stored_tables, without_paths
from regional.study._validate import FOLDS, SCHEMES, hidden_gauges, run_trials, scored, trials_begun
from regional.study._validation import shortcut_trial
from regional.study._values_in_force import read_last_edition, with_values_in_force
from regional.study._volumes import fit_volumes


def run(
    study: Study | str | PathLike[str],
    *,
    method: str | None = None,
    compare: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Estimate the floods of every reach, gauge and site of a study.

    `jobs`, `scheduler` and `cache` change no number.

    Args:
        study: A `Study`, its file, or the folder that holds `study.toml`.
        method: The regional method; by default the study's own.
        compare: Run all other methods too, which gives the range over the methods and their validation.
        jobs: How many cores to use; by default all.
        scheduler: The address of a Dask cluster that shares the work.
        cache: Whether to take from earlier runs, and to keep for later ones.
        progress: A function that is told the name of each step as it begins.

    >>> results = run("sample_data/study.toml", method="area-factor", compare=False)
    >>> results.metadata.method, len(results.gauges)
    ('area-factor', 40)
    """
    with working(jobs, scheduler), caching(cache):
        return results_of(study, method, "comparison" if compare else "checks", progress or no_progress)


def results_of(
    study: Study | str | PathLike[str],
    method: str | None,
    extent: Literal["values", "checks", "comparison"],
    progress: Progress,
) -> Results:
    """The steps in their order.

    The `extent` changes no value. "checks" adds the effects of the decisions and the stored
    profiles, and "comparison" adds the other methods to that.
    """
    compare = extent == "comparison"
    with recorded_warnings() as messages, ExitStack() as stack:
        study = study if isinstance(study, Study) else read_study(study)
        stack.enter_context(messages_in(study.language))
        kind = method_named(method or study.estimate.method)
        allowances, edition = read_allowances(study), read_last_edition(study)
        logo = read_logo(study.office.logo) if study.office.logo else None
        map_layers = read_map_layers(study)
        inputs = load_inputs(study, progress)
        rules = river_rules(inputs)
        chosen = fit_method(kind, study, inputs, progress)
        volumes = fit_volumes(inputs, progress)
        metadata = metadata_of(study, chosen, inputs.reference_period)
        others = [other for other in ALWAYS_COMPARED if other is not kind]
        compared = [chosen, *fit_where_possible(others, study, inputs, progress)] if compare else []
        finish_trials = stack.enter_context(trials_begun(compared, SCHEMES, inputs, rules))
        with alongside(partial(shortcut_trial, chosen, rules)) as closed_form:
            hidden = cache_once(lambda: hidden_gauges(chosen, closed_form(), inputs, rules, FOLDS))
            layers = build_layers(chosen, compared, inputs, rules, hidden, volumes, progress)
            layers |= with_gauge_doubts(layers)
            layers |= stored_tables(chosen, compared, inputs, rules)
            layers["sources"] = all_sources(layers["sources"], inputs, hidden())
            layers["pictures"] = picture_table(relief=inputs.geography.relief, logo=logo)
            shortcut = closed_form()
        layers |= decision_tables(chosen, inputs, rules, layers, progress, measure=extent != "values")

        if compare:
            trials = finish_trials(shortcut, progress)
        elif shortcut and shortcut.as_delivered:
            trials = [shortcut]
        else:
            trials = run_trials([chosen], ["k-fold"], inputs, rules, folds=FOLDS, progress=progress)
        validation = scored(trials, inputs, volumes, FOLDS)
        results = Results(**layers, validation=validation, metadata=metadata, messages=())
        results = with_runoff_estimates(results, inputs, hidden())
        results = with_map_layers(with_confluences(results, inputs), map_layers)
        results = with_design_values(with_values_in_force(results, edition), allowances)

    results = without_paths(replace(results, messages=tuple(messages)), study)
    return results if extent == "values" else replace(results, profiles=profile_table(results))
