"""What is known of the catchment: from a finished run, or only its area."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from regional._errors import InputError, warn
from regional.methods import quantile_name
from regional.results import MEANS_FLAG
from regional.runoff import DAMPED_BY_LAKES, require_positive
from regional.workflows._hydrograph.request import HydrographOptions

if TYPE_CHECKING:
    from regional.results import FoundPlace, ResultTables

_FULL_COVERAGE = 0.99
_SAME_CATCHMENT = 0.8


class StatisticalFlood(NamedTuple):
    """HQ_T with its interval."""

    name: str
    peak_m3s: float
    lower_m3s: float
    upper_m3s: float


@dataclass(frozen=True, eq=False)
class DesignCatchment:
    """`values` are the fields of the results, and empty for plain parameters."""

    area_km2: float
    name: str = ""
    values: pd.Series = field(default_factory=lambda: pd.Series(dtype=object))
    confidence: float = math.nan
    calibration: pd.DataFrame | None = None
    """The run's table `runoff_calibration`."""

    def number(self, name: str, given: float | None = None, *, default: float = math.nan) -> float:
        """What the user gave, or else the field, or else the default."""
        if given is not None:
            return given
        return default if pd.isna(self.values.get(name)) else float(self.values[name])

    def needed(self, name: str, given: float | None, what: str, remedy: str) -> float:
        """As `number`, where there is no default."""
        if given is None and math.isnan(self.number(name)):
            raise InputError(
                f"the results give no {what} here" if self.name else f"the {what} is missing", remedy
            )
        return self.number(name, given)

    def warn_if_partial(self, coverage: str, what: str) -> None:
        if (share := self.number(coverage, default=1)) < _FULL_COVERAGE:
            warn(f"{what} cover only {share:.0%} of the catchment, and their mean there stands for all of it")

    def statistical_flood(self, return_period: float | None, prefix: str = "") -> StatisticalFlood | None:
        """The run's flood of this return period, if it has one that is a peak. Its fields have `prefix`."""
        if MEANS_FLAG in str(self.values.get("flags")):
            return None
        key = prefix + quantile_name(return_period) if return_period else ""
        peak, lower, upper = (self.number(key + end) for end in ("", "_lo", "_hi"))
        return None if math.isnan(peak) else StatisticalFlood(f"HQ{return_period:g}", peak, lower, upper)


def place_of(request: HydrographOptions) -> DesignCatchment:
    if request.results is None:
        request.refuse("lonlat", "calibrate", "regional_losses", because="without the folder of a run")
        if request.area is None:
            raise InputError("there is no catchment", "Give a run's folder and a place in it, or --area.")
        require_positive("the area", request.area)
        return DesignCatchment(request.area)

    from regional.results import read_results

    request.refuse("area", because="at a place of a run, which has its own")
    results = read_results(request.results)
    if request.calibrate and results.of_means:
        cause = "--calibrate needs a peak, but the floods of this run are means and not peaks"
        raise InputError(cause, "Give --peak-m3s instead.")
    found = named_place(results, request)
    values = found.values.copy()
    if found.kind == "reach" and results.reaches is not None:
        _move_up_the_reach(values, found.share, results.reaches.loc[found.id, "area_km2"])
    names = [values[key] for key in ("name", "river") if isinstance(values.get(key), str) and values[key]]
    name = f"{found.kind} {found.id}" + (f" ({', '.join(names)})" if names else "")
    place = DesignCatchment(
        float(values["area_km2"]), name, values, results.confidence, results.runoff_calibration
    )
    if place.number("lake_index") < DAMPED_BY_LAKES:
        warn("lakes damp this catchment's floods, and the unit hydrograph does not know them", place=name)
    return place


def named_place(results: "ResultTables", request: HydrographOptions) -> "FoundPlace":
    """The place of a run that one id or two coordinates name."""
    from regional.results import find_place, place_by_id

    if len(request.place) not in (1, 2):
        raise InputError("the folder needs one place", "Add X and Y, or the id of a reach, gauge or site.")
    if len(request.place) == 2:
        return find_place(results, *map(_coordinate, request.place), lonlat=bool(request.lonlat))
    request.refuse("lonlat", because="on an id")
    return place_by_id(results, request.place[0])


def _coordinate(text: str) -> float:
    try:
        return float(text)
    except ValueError as error:
        raise InputError(
            f"'{text}' is no coordinate", "Give X and Y with a decimal point, or one id."
        ) from error


def _move_up_the_reach(values: pd.Series, share: float, area_at_end_km2: float) -> None:
    """The fields describe the reach's lower end, and the stream to a point above that is shorter."""
    if "main_stream_km" in values and share < 1:
        left = max(1 - (1 - share) * values["length_km"] / values["main_stream_km"], 0.1)
        values[["main_stream_km", "centroid_stream_km"]] *= left
        if "concentration_time_h" in values:
            values["concentration_time_h"] *= left**0.77
    if values["area_km2"] < _SAME_CATCHMENT * area_at_end_km2:
        warn(
            f"the point drains about {values['area_km2']:.3g} km², but slope, rain, land use and soil "
            f"are those of the {area_at_end_km2:.3g} km² at the end of its reach",
            "For its own values, list it under [sites] and run again.",
        )
