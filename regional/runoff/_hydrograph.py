"""Discharge over time."""

from dataclasses import dataclass

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray
from regional.runoff._limits import amounts, require_positive, require_same_step

SECONDS_PER_HOUR = 3600
NEGLIGIBLE_SHARE = 1e-6
"""Where a recession that never quite ends is cut off."""
MOST_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Hydrograph:
    """The `discharge_m3s` at the times 0, `step_h`, 2 `step_h` and so on, with straight lines between.

    The flow counts as steady before the first value and after the last. Two hydrographs can be added.

    >>> wave = Hydrograph([0, 10, 5, 0], step_h=1)
    >>> wave.peak_m3s, wave.time_to_peak_h, wave.volume_m3
    (10.0, 1.0, 54000.0)
    """

    discharge_m3s: FloatArray
    step_h: float

    def __post_init__(self) -> None:
        require_positive("the time step", self.step_h)
        object.__setattr__(self, "discharge_m3s", amounts("the discharge", self.discharge_m3s, at_least=2))

    def __len__(self) -> int:
        return len(self.discharge_m3s)

    def __add__(self, other: "Hydrograph") -> "Hydrograph":
        require_same_step(self.step_h, other.step_h)
        steps = max(len(self), len(other))
        return Hydrograph(held(self, steps) + held(other, steps), self.step_h)

    @property
    def time_h(self) -> FloatArray:
        """The time of each value."""
        return np.arange(len(self), dtype=np.float64) * self.step_h

    @property
    def peak_m3s(self) -> float:
        """The largest discharge."""
        return float(self.discharge_m3s.max())

    @property
    def time_to_peak_h(self) -> float:
        """When the largest discharge is first reached."""
        return float(self.time_h[self.discharge_m3s.argmax()])

    @property
    def volume_m3(self) -> float:
        """All the water from the first value to the last, with any base flow."""
        return float(np.trapezoid(self.discharge_m3s)) * self.step_h * SECONDS_PER_HOUR


def held(flow: Hydrograph, count: int) -> FloatArray:
    """The discharges, with the last one repeated until there are `count`."""
    return np.pad(flow.discharge_m3s, (0, count - len(flow)), mode="edge")


def steps_in(hours: float, step_h: float) -> int:
    """The number of steps that cover a time."""
    require_positive("the time step", step_h)
    if not hours / step_h <= MOST_STEPS:
        cause = f"{hours:.4g} h in steps of {step_h:g} h are more than {MOST_STEPS:,} steps"
        raise InputError(cause, "Check that all times are in hours, or choose a longer step.")
    return max(int(np.ceil(hours / step_h - 1e-6)), 1)
