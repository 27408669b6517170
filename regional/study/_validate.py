"""The comparison of methods on a study's own gauges."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from regional._errors import InputError, held_warnings, suggest, warn
from regional._language import messages_in, use_language
from regional._runtime import caching, claimed, elsewhere, staged, working
from regional._types import IntArray
from regional.methods import (
    ALWAYS_COMPARED,
    Combined,
    FloodEstimates,
    RegionalMethod,
    TopKriging,
    method_named,
)
from regional.results import Validation, described, validation_tables, write_described_geopackage
from regional.settings import Study, read_study
from regional.study._inputs import Inputs, Progress, load_inputs, no_progress
from regional.study._methods import fit_method, fit_where_possible
from regional.study._rivers.rules import RiverRules, river_rules
from regional.study._validation import Trial, random_folds, refitted_trial, river_folds, score, shortcut_trial
from regional.study._volumes import Volumes, fit_volumes, with_volume_scores

FOLDS = 10
SCHEMES = ("k-fold", "rivers", "leave-one-out")


def validate(
    study: Study | str | PathLike[str],
    *,
    methods: str | Sequence[str] | None = None,
    schemes: str | Sequence[str] | None = None,
    folds: int = FOLDS,
    refit: bool = False,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Validation:
    """Compare methods at gauges treated as ungauged.

    Args:
        study: A `Study`, its file, or the folder that holds `study.toml`.
        methods: Their names; by default the study's own and all built-in ones that its data allow.
        schemes: "leave-one-out", "k-fold", or "rivers", which hides whole rivers; by default all three.
        folds: How many groups of gauges "k-fold" and "rivers" hide in turn, each with a new fit.
        refit: Fit anew for each gauge in leave-one-out too, which otherwise takes a method's closed form.
        out: A folder for the two tables, as `validation.gpkg`, and the figures. By default none are written.
        jobs: How many cores to use; by default all.
        scheduler: The address of a Dask cluster that shares the work.
        cache: Whether to take from earlier runs, and to keep for later ones.
        progress: A function that is told the name of each step as it begins.

    >>> validate("sample_data/study.toml", methods="area-factor", schemes="k-fold", folds=3)
    <Validation of area-factor by k-fold>
    """
    schemes = _distinct(schemes) or SCHEMES
    for scheme in schemes:
        if scheme not in SCHEMES:
            raise InputError(f"there is no validation scheme '{scheme}'", suggest(scheme, SCHEMES))
    if folds < 2:
        raise InputError(f"validation cannot work with {folds} folds", "Give 2 or more.")
    named = [method_named(name) for name in _distinct(methods)]
    progress = progress or no_progress
    with nullcontext() if out is None else claimed(Path(out), ["validation.gpkg"], wait=False):
        with working(jobs, scheduler), caching(cache), ExitStack() as stack:
            study = study if isinstance(study, Study) else read_study(study)
            stack.enter_context(messages_in(study.language))
            inputs = load_inputs(study, progress)
            rules = river_rules(inputs)
            fitted = [fit_method(method, study, inputs, progress) for method in named]
            usual = dict.fromkeys([*ALWAYS_COMPARED, method_named(study.estimate.method)])
            fitted = fitted or fit_where_possible(usual, study, inputs, progress)
            trials = run_trials(fitted, schemes, inputs, rules, folds=folds, refit=refit, progress=progress)
            if not trials:
                cause = f"nothing can be validated with the {len(inputs.gauged)} usable gauges"
                raise InputError(cause, "The warnings give the reasons.", file=study.file)
            validation = scored(trials, inputs, fit_volumes(inputs, progress), folds)
        if out is not None:
            _write(validation, study, inputs, Path(out))
    return validation


def _distinct(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


def _write(validation: Validation, study: Study, inputs: Inputs, folder: Path) -> None:
    from regional.report import save_validation_figures

    tried = validation.summary["method"].tolist()
    mapped = study.estimate.method if study.estimate.method in tried else tried[0]
    gauges = inputs.located_gauges.table
    reaches = inputs.geography.reaches and inputs.geography.reaches.table
    # Other names than those of a run, whose folder this may be.
    stems = "validation_estimates", "validation_map"
    figures = [f"figures/{stem}.png" for stem in stems]
    # The tables come first, so that a failure in a figure does not cost them.
    with (
        staged(folder, figures, command="validate", more_follows=True) as stage,
        use_language(study.language),
    ):
        tables = [described(name, table, {}) for name, table in validation_tables(validation).items()]
        write_described_geopackage(stage / "validation.gpkg", tables)
    with staged(folder, figures, command="validate") as stage, use_language(study.language):
        save_validation_figures(
            validation.gauges, mapped, gauges, reaches, study.name, stage, stems, of_means=inputs.of_means
        )


def run_trials(
    fitted: Sequence[RegionalMethod],
    schemes: Sequence[str],
    inputs: Inputs,
    rules: RiverRules | None,
    *,
    folds: int = FOLDS,
    refit: bool = False,
    progress: Progress,
) -> list[Trial]:
    """Try each method under each scheme."""
    with trials_begun(fitted, schemes, inputs, rules, folds=folds, refit=refit) as finish:
        return finish(None, progress)


@contextmanager
def trials_begun(
    fitted: Sequence[RegionalMethod],
    schemes: Sequence[str],
    inputs: Inputs,
    rules: RiverRules | None,
    *,
    folds: int = FOLDS,
    refit: bool = False,
) -> Iterator[Callable[[Trial | None, Progress], list[Trial]]]:
    """A second process can work on them during the block. What finishes them takes one that is known."""
    planned = []
    for scheme in schemes:
        for method in fitted:
            if (fold := _folds(scheme, inputs, folds, method.seed)) is None:
                break
            planned.append(_Plan(method, scheme, fold))
    # Methods that average over the land keep their means in this process. The others are mostly plain Python.
    here = [plan for plan in planned if isinstance(plan.method, TopKriging | Combined)]
    others = [plan for plan in planned if not isinstance(plan.method, TopKriging | Combined)]
    carry_out = partial(_trials, rules=rules, refit=refit)

    def finish(known: Trial | None, progress: Progress) -> list[Trial]:
        found = carry_out(here, known=known, progress=progress)
        if others:
            names = ", ".join(dict.fromkeys(plan.method.name for plan in others))
            progress(f"Validating {names} ({', '.join(dict.fromkeys(plan.scheme for plan in others))})")
        found |= of_others()
        return [trial for plan in planned if (trial := found[plan.method.name, plan.scheme])]

    with elsewhere(partial(carry_out, others)) as of_others:
        yield finish


class _Plan(NamedTuple):
    method: RegionalMethod
    scheme: str
    fold: IntArray


def _trials(
    plans: Sequence[_Plan],
    *,
    rules: RiverRules | None,
    refit: bool,
    known: Trial | None = None,
    progress: Progress = no_progress,
) -> dict[tuple[str, str], Trial | None]:
    trials: dict[tuple[str, str], Trial | None] = {(known.method, known.scheme): known} if known else {}
    for method, scheme, fold in plans:
        progress(f"Validating {method.name} ({scheme})")
        if (method.name, scheme) not in trials:
            shortcut = shortcut_trial(method, rules) if scheme == "leave-one-out" and not refit else None
            trials[method.name, scheme] = shortcut or refitted_trial(method, scheme, fold, rules)
    return trials


def scored(trials: Sequence[Trial], inputs: Inputs, volumes: Volumes | None, folds: int) -> Validation:
    """The errors of the trials' peaks, and of the volumes that follow from them."""
    seed, peaks = inputs.files.study.estimate.seed, score(trials, inputs.gauged, inputs.local)
    return with_volume_scores(peaks, volumes, trials, inputs, lambda own: _folds(own, inputs, folds, seed))


def hidden_gauges(
    method: RegionalMethod, shortcut: Trial | None, inputs: Inputs, rules: RiverRules | None, folds: int
) -> FloodEstimates | None:
    """What the region says of each gauge without its record. None where too few gauges would remain."""
    gauges = inputs.gauged.catchments
    with held_warnings():
        trial = shortcut or refitted_trial(method, "k-fold", random_folds(gauges, folds, method.seed), rules)
    if trial is None:
        return None
    return FloodEstimates(
        gauges.ids, method.name, inputs.gauged.return_periods, method.confidence, *trial.values
    )


def _folds(scheme: str, inputs: Inputs, folds: int, seed: int) -> IntArray | None:
    gauges = inputs.gauged.catchments
    if scheme == "leave-one-out":
        return np.arange(len(gauges))
    if scheme == "k-fold":
        return random_folds(gauges, folds, seed)
    fold = river_folds(gauges, inputs.gauges.table.loc[gauges.ids].get("river"), folds)
    if fold is None:
        warn("whole rivers cannot be left out", "Add a column 'river'.", file=inputs.gauges.file)
    return fold
