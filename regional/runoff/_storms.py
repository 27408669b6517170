"""Rain over time."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from regional._errors import InputError, suggest, warn
from regional._types import FloatArray
from regional.runoff._hydrograph import steps_in
from regional.runoff._limits import amounts, require_between, require_positive

PATTERNS = {
    "block": ((0, 1), (0, 1)),
    "dvwk": ((0, 0.3, 0.5, 1), (0, 0.2, 0.7, 1)),
    "front": ((0, 0.2, 0.5, 1), (0, 0.5, 0.8, 1)),
    "middle": ((0, 0.4, 0.6, 1), (0, 0.25, 0.75, 1)),
    "end": ((0, 0.5, 0.8, 1), (0, 0.2, 0.5, 1)),
}
"""Shares of the duration, and the share of the depth that has fallen by then."""

Pattern = str | Sequence[float]
_ROUND_STEPS_MIN = (15, 12, 9, 6, 4.5, 3, 2, 1.5, 1, 0.5)


@dataclass(frozen=True, eq=False)
class Storm:
    """The `rain_mm` on a catchment in each step of `step_h`, from time 0.

    `duration_h` is by default the time from the first wet step to the last. `return_period` is the rain's, in
    years, if it has one.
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
        """Spread a depth over a duration, by default in ten or more steps of at most 15 minutes.

        `pattern` is "block", "dvwk", "front", "middle", "end", or weights for equal parts of the duration.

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
        if pattern not in PATTERNS:
            raise InputError(f"there is no rain pattern '{pattern}'", suggest(pattern, PATTERNS))
        time, fallen = np.array(PATTERNS[pattern], np.float64)
        return time, fallen
    fallen = np.cumsum([0, *amounts("the rain pattern", pattern)])
    require_positive("the sum of the rain pattern", fallen[-1])
    return np.linspace(0, 1, len(fallen)), fallen / fallen[-1]
