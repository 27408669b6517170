"""The regional methods, set up as a study asks."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from regional._errors import InputError, some_of, warn
from regional.methods import Combined, Kriging, RegionalMethod, TopKriging, Variogram
from regional.settings import KrigingSettings, Study
from regional.study._inputs import Inputs, Progress
from regional.study._pooling import CLASSICAL_METHODS

METHODS: dict[str, Callable[[Study, Inputs], RegionalMethod]] = {
    **CLASSICAL_METHODS,
    "kriging": lambda study, inputs: _kriging(Kriging, study.kriging),
    "top-kriging": lambda study, inputs: _kriging(TopKriging, study.top_kriging),
    "combined": lambda study, inputs: Combined(),
}


def fit_method(name: str, study: Study, inputs: Inputs, progress: Progress) -> RegionalMethod:
    """A method with the study's settings, fitted to its gauges."""
    progress(f"Fitting {name} to {len(inputs.gauged)} gauges")
    try:
        method = METHODS[name](study, inputs)
        return replace(method, confidence=study.estimate.confidence, seed=study.estimate.seed).fit(
            inputs.gauged
        )
    except InputError as error:
        # The run stops before its summary, which would have named them.
        reasons = [f"{gauge} ({causes[0][1]})" for gauge, causes in inputs.left_out.items()]
        remedy = f"{error.remedy} Gauges left out: {some_of(reasons, 4)}." if reasons else error.remedy
        raise InputError(error.cause, remedy, file=error.file or study.file, place=error.place) from error


def fit_where_possible(
    names: Iterable[str], study: Study, inputs: Inputs, progress: Progress
) -> list[RegionalMethod]:
    """The methods that the study has the data for. A warning names each of the others."""
    fitted = []
    for name in names:
        try:
            fitted.append(fit_method(name, study, inputs, progress))
        except InputError as error:
            warn(f"the comparison leaves out '{name}': {error.cause}")
    return fitted


def _kriging(kind: type[Kriging | TopKriging], settings: KrigingSettings) -> RegionalMethod:
    variogram = None if settings.variogram is None else Variogram(**dict(settings.variogram))
    return replace(kind(**settings.model_dump(exclude={"variogram"})), variogram=variogram)
