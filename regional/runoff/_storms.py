"""Rain over time, and the design storms that follow from depth-duration-frequency tables."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from regional._errors import InputError, suggest, warn
from regional._types import FloatArray
from regional.runoff._hydrograph import amounts, require_between, require_positive, rising, steps_in

Pattern = str | Sequence[float]
_PATTERNS = {
    "block": ((0, 1), (0, 1)),
    "dvwk": ((0, 0.3, 0.5, 1), (0, 0.2, 0.7, 1)),
    "front": ((0, 0.2, 0.5, 1), (0, 0.5, 0.8, 1)),
    "middle": ((0, 0.4, 0.6, 1), (0, 0.25, 0.75, 1)),
    "end": ((0, 0.5, 0.8, 1), (0, 0.2, 0.5, 1)),
}
"""Shares of the duration, and the share of the depth that has fallen by then."""

_ROUND_STEPS_MIN = (15, 12, 9, 6, 4.5, 3, 2, 1.5, 1, 0.5)
_REDUCTIONS = ("none", "gentle", "modified", "strong")
_USUAL_MINUTES = (5, 10, 15, 20, 30, 45, 60, 90)
_USUAL_HOURS = (2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72, 96, 120, 144)
_ROUNDING = 1e-6

USUAL_SPAN_H = (0.25, 72)
"""The durations to which a shorter table is continued."""
FARTHEST_EXTRAPOLATION = 6
"""How many times longer or shorter than the table's end a storm may then be."""


@dataclass(frozen=True, eq=False)
class Storm:
    """The rain on a catchment over time.

    Args:
        rain_mm: The depth in each step, from time 0.
        step_h: The time step, in hours.
        duration_h: By default the time from the first wet step to the last.
        return_period: The rain's, in years, if it has one.
    """

    rain_mm: FloatArray
    step_h: float
    _: KW_ONLY
    duration_h: float = 0
    return_period: float | None = None

    def __post_init__(self) -> None:
        require_positive("the time step", self.step_h)
        require_between("the duration", self.duration_h, 0)
        object.__setattr__(self, "rain_mm", amounts("the rain", self.rain_mm))
        if not self.duration_h:
            wet_steps = len(np.trim_zeros(self.rain_mm)) or len(self.rain_mm)
            object.__setattr__(self, "duration_h", wet_steps * self.step_h)

    @classmethod
    def design(
        cls,
        depth_mm: float,
        duration_h: float,
        *,
        step_h: float | None = None,
        pattern: Pattern = "block",
        return_period: float | None = None,
    ) -> "Storm":
        """Spread a depth over a duration.

        Args:
            depth_mm: The rain on the catchment.
            duration_h: Its hours.
            step_h: By default there are ten or more steps of at most 15 minutes.
            pattern: "block", "dvwk", "front", "middle", "end", or weights for equal parts of the duration.
            return_period: The rain's, in years, for the storm's label.

        >>> Storm.design(50, 2, step_h=0.5, pattern=[1, 4]).rain_mm.round(6).tolist()
        [5.0, 5.0, 20.0, 20.0]
        """
        require_between("the rain depth", depth_mm, 0)
        require_positive("the duration", duration_h)
        step_h = round_step(duration_h) if step_h is None else step_h
        steps = steps_in(duration_h, step_h)
        if not np.isclose(steps * step_h, duration_h, rtol=1e-3):
            warn(
                f"{duration_h:g} h is no multiple of the step of {step_h:g} h, so the rain is spread over "
                f"{steps * step_h:g} h, which can lower the peak",
                "Choose a step that divides the duration.",
            )
        fallen = np.interp(np.arange(steps + 1) * step_h / duration_h, *_mass_curve(pattern))
        fallen[-1] = 1
        return cls(np.diff(depth_mm * fallen), step_h, duration_h=duration_h, return_period=return_period)

    @property
    def depth_mm(self) -> float:
        """All the rain."""
        return float(self.rain_mm.sum())

    @property
    def label(self) -> str:
        """The storm in words, such as "the 100-year rain of 2 h"."""
        duration = duration_text(self.duration_h)
        if self.return_period is None:
            return f"{self.depth_mm:.4g} mm of rain in {duration}"
        return f"the {self.return_period:g}-year rain of {duration}"


def round_step(duration_h: float, longest_h: float = 0.25) -> float:
    """A step that divides a tenth of the duration, so that it meets the bends of every pattern."""
    tenth_h = duration_h / 10
    for minutes in _ROUND_STEPS_MIN:
        count = 60 * tenth_h / minutes
        if minutes / 60 <= longest_h * (1 + 1e-9) and abs(count - max(round(count), 1)) < 1e-6:
            return minutes / 60
    return tenth_h / steps_in(tenth_h, longest_h)


def duration_text(hours: float) -> str:
    return f"{60 * hours:.3g} min" if hours < 1 else f"{hours:.4g} h"


def _mass_curve(pattern: Pattern) -> tuple[FloatArray, FloatArray]:
    if isinstance(pattern, str):
        if pattern not in _PATTERNS:
            raise InputError(f"there is no rain pattern '{pattern}'", suggest(pattern, _PATTERNS))
        time, fallen = np.array(_PATTERNS[pattern], np.float64)
        return time, fallen
    fallen = np.cumsum([0, *amounts("the rain pattern", pattern)])
    require_positive("the sum of the rain pattern", fallen[-1])
    return np.linspace(0, 1, len(fallen)), fallen / fallen[-1]


def areal_reduction(method: str, area_km2: float, duration_h: float, depth_mm: float) -> float:
    """The rain on a whole catchment as a share of the rain at a point (Guideline, equations 6.1 to 6.3).

    Args:
        method: "gentle" (Lorenz and Skoda), "modified" (Blöschl), "strong" (Skoda and others) or "none".
        area_km2: The catchment's area.
        duration_h: The hours of the rain.
        depth_mm: The point rain. Only "strong", which is for convective storms, depends on it.

    >>> round(areal_reduction("gentle", 100, 1, 60), 3)
    0.825
    """
    require_positive("the area", area_km2)
    require_positive("the duration", duration_h)
    minutes = 60 * duration_h
    match method:
        case "none":
            return 1.0
        case "gentle":
            return float(gentle_reduction(area_km2, duration_h))
        case "modified":
            return math.exp(-0.41 * minutes**-0.43 * area_km2**0.435)
        case "strong":
            return math.exp(-(0.0026 + 0.0447 * depth_mm / minutes) * area_km2**0.59)
    raise InputError(f"there is no areal reduction '{method}'", suggest(method, _REDUCTIONS))


def gentle_reduction(area_km2: FloatArray | float, duration_h: FloatArray | float) -> FloatArray:
    """That method of `areal_reduction`, for arrays too."""
    return np.exp(-0.19 * (60 * duration_h) ** -0.56 * area_km2**0.5)


def usual_durations_h(of_table_h: FloatArray) -> FloatArray:
    """The durations of a table, and the usual ones between them."""
    own = (60 * of_table_h).round(6)
    usual = np.array([*_USUAL_MINUTES, *(60 * hours for hours in _USUAL_HOURS)])
    return np.union1d(own, usual[(usual > own[0]) & (usual < own[-1])]) / 60


@dataclass(frozen=True, eq=False)
class RainStatistics:
    """A depth-duration-frequency table of point rain.

    Args:
        durations_h: Rising, in hours.
        return_periods: Rising, in years.
        depths_mm: A row for each duration, and a column for each return period.

    >>> statistics = RainStatistics([1, 4], [1, 100], [[15, 45], [20, 80]])
    >>> round(statistics.depth_mm(2, 100), 1), round(statistics.depth_mm(1, 10), 1)
    (60.0, 30.0)
    """

    durations_h: FloatArray
    return_periods: FloatArray
    depths_mm: FloatArray

    def __post_init__(self) -> None:
        durations = rising("the durations", self.durations_h)
        periods = rising("the return periods", self.return_periods)
        require_positive("the shortest duration", durations[0])
        require_positive("the shortest return period", periods[0])
        depths = np.array(self.depths_mm, np.float64)
        if depths.shape != (len(durations), len(periods)):
            raise InputError("the depths need a row for each duration and a column for each return period")
        faults = {
            "is no positive number": ~(np.isfinite(depths) & (depths > 0)),
            "is less than that of a shorter duration": np.diff(depths, axis=0, prepend=0) < -_ROUNDING,
            "is less than that of a shorter return period": np.diff(depths, axis=1, prepend=0) < -_ROUNDING,
        }
        for fault, wrong in faults.items():
            for row, column in np.argwhere(wrong)[:1]:
                rain = f"the {periods[column]:g}-year rain of {duration_text(durations[row])}"
                remedy = "Give depths in mm, not intensities, for every duration and return period."
                raise InputError(f"{rain}, {depths[row, column]:.4g} mm, {fault}", remedy)
        for name, value in (("durations_h", durations), ("return_periods", periods), ("depths_mm", depths)):
            object.__setattr__(self, name, value)

    def depth_mm(self, duration_h: float, return_period: float) -> float:
        """The point rain in mm: a power law between durations, and linear in ln T between return periods.

        Args:
            duration_h: Within the table's durations.
            return_period: In years. Beyond the table it is extrapolated, with a warning.
        """
        return self._between_durations(duration_h, self._depths_of(return_period))

    def storms(
        self,
        return_period: float,
        *,
        area_km2: float,
        reduction: str = "gentle",
        pattern: Pattern = "dvwk",
        durations_h: Sequence[float] | None = None,
        step_h: float | None = None,
        longest_step_h: float = 0.25,
    ) -> list[Storm]:
        """The design storms of one return period on a catchment, from the shortest to the longest.

        Args:
            return_period: In years.
            area_km2: The catchment's area.
            reduction: A method of `areal_reduction`.
            pattern: As in `Storm.design`.
            durations_h: By default the table's and the usual ones between, as far as `step_h` divides them.
            step_h: One time step for all. By default each storm has its own.
            longest_step_h: The limit of a storm's own step.
        """
        depths = self._depths_of(return_period)
        storms = []
        for duration in self._durations(step_h) if durations_h is None else sorted(durations_h):
            point_mm = self._between_durations(duration, depths)
            areal_mm = point_mm * areal_reduction(reduction, area_km2, duration, point_mm)
            step = round_step(duration, longest_step_h) if step_h is None else step_h
            storms.append(
                Storm.design(areal_mm, duration, step_h=step, pattern=pattern, return_period=return_period)
            )
        return storms

    def _continued_to(self, duration_h: float) -> "RainStatistics":
        """With one more duration beyond the table, by the power law that the table follows at that end."""
        durations = self.durations_h
        end = durations[-1] if duration_h > durations[-1] else durations[0]
        # Rounded depths of two close durations would give a poor exponent.
        inner = np.clip(end / 4 if duration_h > end else end * 4, *durations[[0, -1]])
        power = math.log(duration_h / end) / math.log(end / inner)
        at_end, at_inner = (
            np.array([self._between_durations(hours, column) for column in self.depths_mm.T])
            for hours in (end, inner)
        )
        depths = np.maximum.accumulate(at_end * (at_end / at_inner) ** power)
        row = int(np.searchsorted(durations, duration_h))
        rows = np.insert(self.depths_mm, row, depths, axis=0)
        return RainStatistics(np.insert(durations, row, duration_h), self.return_periods, rows)

    def _durations(self, step_h: float | None) -> list[float]:
        hours = usual_durations_h(self.durations_h)
        if step_h is not None:
            require_positive("the time step", step_h)
            hours = hours[np.isclose(np.round(hours / step_h) * step_h, hours, rtol=1e-3)]
            if not len(hours):
                cause = f"the step of {step_h:g} h divides none of the usual durations"
                raise InputError(cause, "Choose a step such as 0.25 or 1, or give the duration.")
        return hours.tolist()

    def _depths_of(self, return_period: float) -> FloatArray:
        require_positive("the return period", return_period)
        periods = self.return_periods
        if return_period in periods:
            return self.depths_mm[:, np.searchsorted(periods, return_period)]
        upper = int(np.clip(np.searchsorted(periods, return_period), 1, max(len(periods) - 1, 1)))
        if len(periods) == 1:
            cause = f"the rain statistics hold only the return period {periods[0]:g}, not {return_period:g}"
            raise InputError(cause, "Add its depths, or those of a second return period.")
        share = math.log(return_period / periods[upper - 1]) / math.log(periods[upper] / periods[upper - 1])
        depths = (1 - share) * self.depths_mm[:, upper - 1] + share * self.depths_mm[:, upper]
        if not 0 <= share <= 1:
            cause = f"the rain statistics span {periods[0]:g} to {periods[-1]:g} years"
            if depths.min() <= 0:
                raise InputError(f"{cause}, and give no rain for {return_period:g}", "Stay within them.")
            warn(f"{cause}, so the {return_period:g}-year rain is extrapolated", "Add its depths if you can.")
        return depths

    def _between_durations(self, duration_h: float, depths: FloatArray) -> float:
        shortest, longest = self.durations_h[[0, -1]]
        if not shortest * (1 - 1e-3) <= duration_h <= longest * (1 + 1e-3):
            span = f"{duration_text(shortest)} to {duration_text(longest)}"
            cause = f"the rain statistics span {span}, and not {duration_text(duration_h)}"
            raise InputError(cause, "Choose a duration within them, or add it to the table.")
        return math.exp(np.interp(math.log(duration_h), np.log(self.durations_h), np.log(depths)))


def rain_gradex_mm(rain: RainStatistics, duration_h: float, area_km2: float, from_years: float) -> float:
    """The rise of a catchment's rain for each unit of the Gumbel variate, up to the table's rarest rain.

    At these return periods the variate is ln T, in which design rain is linear too.
    """
    require_positive("the area", area_km2)
    periods = rain.return_periods
    if len(periods) < 2:
        raise InputError("GRADEX needs the rain of two return periods or more", "Add them to the table.")
    first, last = np.clip(from_years, periods[0], periods[-2]), periods[-1]
    low, high = (
        depth * areal_reduction("gentle", area_km2, duration_h, depth)
        for depth in (rain.depth_mm(duration_h, first), rain.depth_mm(duration_h, last))
    )
    if high <= low:
        raise InputError(f"the rain does not rise from {first:g} to {last:g} years", "Check the table.")
    return float((high - low) / math.log(last / first))
