"""Which storm is the worst, and which losses give HQ_T."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, warn
from regional.runoff._catchment import CatchmentModel
from regional.runoff._hydrograph import require_positive
from regional.runoff._losses import dial_of, turned
from regional.runoff._network import Network
from regional.runoff._storms import Storm, duration_text


def critical_storm(model: CatchmentModel | Network, storms: Sequence[Storm]) -> Storm:
    """The storm that gives the highest peak, with a warning if it is the shortest or the longest.

    Args:
        model: A `CatchmentModel`, or a `Network`, whose outlet counts.
        storms: Those to try, as from `RainStatistics.storms`.
    """
    return storms[worst(storms, [model._hydrograph(storm).peak_m3s for storm in storms], "highest peak")]


def worst(storms: Sequence[Storm], values: ArrayLike, what: str) -> int:
    """The position of the largest value, with a warning if a storm that was not tried might give more."""
    _require_storms(storms)
    position = int(np.argmax(values))
    durations = [storm.duration_h for storm in storms]
    ends = {min(durations): "shortest", max(durations): "longest"}
    if len(ends) > 1 and durations[position] in ends and np.ptp(values) > 0:
        which = f"{ends[durations[position]]} storm that was tried, {duration_text(durations[position])}"
        warn(f"the {what} comes from the {which}, so it may be too low", "Extend the rain statistics.")
    return position


def highest_peak(model: CatchmentModel, storms: Sequence[Storm]) -> float:
    """In m³/s, of all these storms."""
    _require_storms(storms)
    return max(model._hydrograph(storm).peak_m3s for storm in storms)


def _require_storms(storms: Sequence[Storm]) -> None:
    if not storms:
        raise InputError("there is no storm to try", "Give one or more.")


def calibrate(model: CatchmentModel, storms: Sequence[Storm], peak_m3s: float) -> CatchmentModel:
    """Set the main parameter of the losses so that the model gives a known peak.

    Args:
        model: The catchment, with the kind of losses to set.
        storms: Those of one return period. The highest of their peaks counts.
        peak_m3s: The peak to reach, such as HQ100.

    >>> from regional.runoff import CurveNumber, LinearCascade
    >>> storm = Storm.design(100, 2)
    >>> model = calibrate(CatchmentModel(10, CurveNumber(75), LinearCascade(3, 1)), [storm], peak_m3s=35)
    >>> round(model.flood(storm).hydrograph.peak_m3s, 3), model.losses.cn > 75
    (35.0, True)
    """
    from scipy.optimize import brentq

    require_positive("the peak to calibrate to", peak_m3s)
    name, driest, wettest = dial_of(model.losses)

    def with_dial(value: float) -> CatchmentModel:
        return replace(model, losses=turned(model.losses, value))

    def peak(value: float) -> float:
        return highest_peak(with_dial(value), storms)

    lowest, highest = peak(driest), peak(wettest)
    if not lowest <= peak_m3s <= highest:
        change = "more rain or a faster" if peak_m3s > highest else "less base flow or a slower"
        raise InputError(
            f"no {name} gives a peak of {peak_m3s:.4g} m³/s, only {lowest:.4g} to {highest:.4g} m³/s",
            f"Try {change} unit hydrograph, or other losses.",
        )
    return with_dial(brentq(lambda value: peak(value) - peak_m3s, driest, wettest, xtol=1e-10, rtol=1e-8))
