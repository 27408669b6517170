"""Discharge over time, and the checks with which all models refuse parameters that make no sense."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError
from regional._types import FloatArray

SECONDS_PER_HOUR = 3600
NEGLIGIBLE_SHARE = 1e-6
"""Where a recession that never quite ends is cut off."""
MOST_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Hydrograph:
    """Discharge over time, with straight lines between the values.

    The flow counts as steady before the first value and after the last. Two hydrographs can be added.

    Args:
        discharge_m3s: At the times 0, `step_h`, 2 `step_h` and so on.
        step_h: The time step, in hours.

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


def require_positive(name: str, value: float, *, or_infinite: bool = False) -> None:
    if not (value > 0 and (or_infinite or math.isfinite(value))):
        raise InputError(f"{name} is {value:g}", "Give a number above 0.")


def require_between(name: str, value: float, lowest: float, highest: float = math.inf) -> None:
    if not (lowest <= value <= highest and math.isfinite(value)):
        span = f"from {lowest:g} to {highest:g}" if highest < math.inf else f"of {lowest:g} or more"
        raise InputError(f"{name} is {value:g}", f"Give a number {span}.")


def require_month(month: float) -> None:
    if month not in range(1, 13):
        raise InputError(f"the month is {month:g}", "Give a whole number from 1 to 12.")


def require_same_step(first_h: float, second_h: float) -> None:
    if not math.isclose(first_h, second_h, rel_tol=1e-6):
        raise InputError(f"the time steps differ: {first_h:g} h and {second_h:g} h", "Use one step for both.")


def amounts(name: str, values: ArrayLike, *, at_least: int = 1) -> FloatArray:
    """A read-only copy of a row of numbers that are finite and not negative."""
    row = np.array(values, np.float64)
    if row.ndim != 1 or len(row) < at_least:
        raise InputError(f"{name} must be one row of {at_least} or more numbers")
    if len(wrong := np.flatnonzero(~(np.isfinite(row) & (row >= 0)))):
        cause = f"value {wrong[0] + 1} of {name} is {row[wrong[0]]:g}"
        raise InputError(cause, "Give numbers of 0 or more, without gaps.")
    row.flags.writeable = False
    return row


def rising(name: str, values: ArrayLike, *, at_least: int = 1) -> FloatArray:
    """As `amounts`, and each larger than the one before."""
    row = amounts(name, values, at_least=at_least)
    if len(wrong := np.flatnonzero(np.diff(row) <= 0)):
        cause = f"in {name}, {row[wrong[0] + 1]:g} follows {row[wrong[0]]:g}"
        raise InputError(cause, "Each value must be larger than the one before.")
    return row
