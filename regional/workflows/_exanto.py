"""The work of `regional exanto`."""

from collections.abc import Callable
from pathlib import Path

from regional._errors import InputError, warn
from regional._runtime import require_writable, staged
from regional._types import FloatArray
from regional.atsite import (
    choose,
    corrected_return_period,
    fit_each,
    fit_warnings,
    floods_without_warning,
    goodness_of_fit,
)
from regional.formats import (
    ExantoControl,
    ExantoFit,
    exanto_file_name,
    exanto_folder_names,
    read_exanto_control,
    read_exanto_samples,
    write_exanto_results,
)

# As in EXANTO 4, the return periods of a partial series are converted only up to here.
_CONVERTED_UP_TO_YEARS = 10


def run_exanto(control_file: Path, seed: int, progress: Callable[[str], None]) -> list[Path]:
    """Fit every sample as the control file says, and return the folders that were written."""
    control = read_exanto_control(control_file)
    samples = read_exanto_samples(control.samples)
    require_writable(control.folder)
    outcomes = {}
    for name, values in samples.items():
        progress(f"Fitting {name}")
        outcomes[name] = [_outcome(name, values, codes, control, seed) for codes in control.models]
    if all(outcome.fit.problem for found in outcomes.values() for outcome in found):
        raise InputError("No sample could be fitted", "The warnings above give the reasons.")
    stems = exanto_folder_names(samples)
    outdated = [f"{stem}/{exanto_file_name(stem, codes)}" for stem in stems for codes in control.models]
    with staged(control.folder, outdated, command="exanto") as stage:
        for stem, (name, found) in zip(stems, outcomes.items(), strict=True):
            write_exanto_results(stage / stem, name, control, found)
    return [control.folder / stem for stem in stems]


def _outcome(
    name: str, values: FloatArray, codes: tuple[str, str], control: ExantoControl, seed: int
) -> ExantoFit:
    fit, place = fit_each([values], *choose(*codes))[0], f"{name}, {' '.join(codes)}"
    if fit.problem:
        warn(fit.problem, place=place)
        return ExantoFit(codes, fit)
    periods = control.return_periods
    floods = floods_without_warning(
        fit,
        corrected_return_period(periods, up_to=_CONVERTED_UP_TO_YEARS) if control.partial else periods,
        confidence=control.confidence or 0.5,
        interval="nonparametric" if control.confidence else "none",
        seed=seed,
    )
    for message in fit_warnings(fit, floods).values():
        warn(message, place=place)
    return ExantoFit(codes, fit, goodness_of_fit(fit), floods)
