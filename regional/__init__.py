"""Regional flood frequency analysis with GIS: design floods for every river reach.

results = regional.run("study.toml")
results.reaches[["area_km2", "hq100", "hq100_lo", "hq100_hi"]]
results.write("results")
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional._errors import InputError, InputWarning
    from regional.results import Results, Validation, read_results
    from regional.settings import Study, read_study
    from regional.study import HeldStudy, LoadedStudy, hold, load, run, validate
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "HeldStudy",
    "InputError",
    "InputWarning",
    "LoadedStudy",
    "Results",
    "Study",
    "Validation",
    "hold",
    "load",
    "read_results",
    "read_study",
    "run",
    "validate",
]
