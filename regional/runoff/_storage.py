"""Routing a flood through a storage, without losing a drop."""

import math
from dataclasses import dataclass

import numpy as np

from regional._errors import InputError, warn
from regional._types import FloatArray
from regional.runoff._hydrograph import MOST_STEPS, NEGLIGIBLE_SHARE, SECONDS_PER_HOUR, Hydrograph, held


@dataclass(frozen=True, eq=False)
class BasinOperation:
    """What an `inflow` does in a basin.

    `outflow` includes the `spill`, the water that the full basin could not hold. `storage_m3` is the content
    at each step, and `peak_storage_m3` the largest content, which lies between two steps.
    """

    inflow: Hydrograph
    outflow: Hydrograph
    spill: Hydrograph
    storage_m3: FloatArray
    peak_storage_m3: float

    @property
    def overtops(self) -> bool:
        """Whether the basin is too small for the flood."""
        return self.spill.volume_m3 > NEGLIGIBLE_SHARE * self.peak_storage_m3


def route_storage(
    inflow: Hydrograph,
    storage_m3: FloatArray,
    rated_m3s: FloatArray,
    *,
    capacity_m3: float = math.inf,
    schedule: tuple[FloatArray, FloatArray] | None = None,
) -> BasinOperation:
    """Go on until the outflow has come back to the last inflow. `schedule` limits the release over time."""
    step_h, (first, last) = inflow.step_h, inflow.discharge_m3s[[0, -1]]
    times, limits = schedule or (np.zeros(1), rated_m3s.max(keepdims=True))
    require_above_base_flow(inflow, limits[0], limits[-1])
    start = _steady_storage(first, storage_m3, rated_m3s)
    given = max(len(inflow), min(int(times[-1] / step_h) + 2, MOST_STEPS))
    count = given
    while True:
        count *= 2
        entering = held(inflow, count)
        allowed = np.interp(np.arange(count) * step_h, times, limits)
        release, spill, content = _step(entering, step_h, allowed, storage_m3, rated_m3s, capacity_m3, start)
        outflow = release + spill
        # Measured against the release, since a short high spill would hide a long tail.
        unsettled = np.flatnonzero(
            np.abs(outflow - last) > NEGLIGIBLE_SHARE * np.abs(release - last).max() + 1e-12 * last
        )
        end = max(given, unsettled[-1] + 2 if len(unsettled) else 0)
        if end < count:
            break
        if count > MOST_STEPS:
            cause = f"the storage still holds {content[-1]:,.0f} m³ after {count * step_h:,.0f} h"
            warn(f"{cause}, where its outflow is cut off", "Check the release and its unit.")
            break
    middle = (content + np.append(start, content[:-1])) / 2
    return BasinOperation(
        inflow=Hydrograph(entering[:end], step_h),
        outflow=Hydrograph(outflow[:end], step_h),
        spill=Hydrograph(spill[:end], step_h),
        storage_m3=middle[:end],
        peak_storage_m3=float(content.max()),
    )


def peak_storage(inflow: Hydrograph, storage_m3: FloatArray, rated_m3s: FloatArray) -> float:
    """The largest content until the inflow ends, if nothing spills."""
    entering = held(inflow, len(inflow))
    start = _steady_storage(entering[0], storage_m3, rated_m3s)
    allowed = np.full(len(entering), math.inf)
    return float(_step(entering, inflow.step_h, allowed, storage_m3, rated_m3s, math.inf, start)[2].max())


def constant_rating(release_m3s: float) -> tuple[FloatArray, FloatArray]:
    """The rating of a gate that releases the same at any content."""
    return np.array([0.0, 1.0]), np.full(2, float(release_m3s))


def require_above_base_flow(inflow: Hydrograph, first_m3s: float, last_m3s: float) -> None:
    """Refuse a release, before and after the flood, at which the storage would fill for ever."""
    first, last = inflow.discharge_m3s[[0, -1]]
    if first > first_m3s or (last > 0 and last >= last_m3s):
        release, flow, when = (first_m3s, first, "before") if first > first_m3s else (last_m3s, last, "after")
        raise InputError(
            f"a release of {release:.4g} m³/s does not exceed the {flow:.4g} m³/s {when} the flood, "
            "so the storage would never be empty",
            "Choose a larger release, or give the whole flood from base flow to base flow.",
        )


def _steady_storage(discharge: float, storage_m3: FloatArray, rated_m3s: FloatArray) -> float:
    upper = int(np.argmax(rated_m3s >= discharge))
    part = slice(max(upper - 1, 0), upper + 1)
    return float(np.interp(discharge, rated_m3s[part], storage_m3[part]))


def _step(
    inflow: FloatArray,
    step_h: float,
    allowed: FloatArray,
    storage_m3: FloatArray,
    rated_m3s: FloatArray,
    capacity_m3: float,
    start_m3: float,
) -> FloatArray:
    # Only floods that meet a storage wait for the compiler to load.
    from regional.runoff._storage_kernel import step_through

    seconds = step_h * SECONDS_PER_HOUR
    if (np.diff(storage_m3 / seconds + rated_m3s / 2) <= 0).any():
        cause = (
            f"the release falls so fast with the storage that a step of {step_h:g} h has no single solution"
        )
        raise InputError(cause, "Choose a shorter step, or spread the fall over more storage.")
    found = step_through(
        inflow, allowed, storage_m3 / seconds, rated_m3s.copy(), capacity_m3 / seconds, start_m3 / seconds
    )
    found[2] *= seconds
    return found
