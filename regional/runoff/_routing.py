"""How a river reach delays and flattens a flood."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

import numpy as np
from scipy.special import gammainc, log_ndtr, ndtr

from regional._errors import InputError, warn
from regional._types import FloatArray
from regional.runoff._hydrograph import (
    NEGLIGIBLE_SHARE,
    SECONDS_PER_HOUR,
    Hydrograph,
    held,
    require_between,
    require_positive,
    require_same_step,
    rising,
    steps_in,
)
from regional.runoff._response import LinearCascade
from regional.runoff._storage import route_storage

_LEVELS = 400
_TOLERATED_IMBALANCE = 0.1
_DISCHARGE_RANGES = 20


class Routing(ABC):
    """What all reaches and basins can do."""

    @abstractmethod
    def route(self, inflow: Hydrograph) -> Hydrograph:
        """The outflow, from a steady start until the flood has passed.

        Args:
            inflow: The flood that enters. The outflow has its step.
        """


@dataclass(frozen=True)
class Translation(Routing):
    """A delay that leaves the flood's shape alone, as in a sewer.

    Args:
        travel_time_h: In hours. With 0 it serves as a junction.
    """

    travel_time_h: float

    def __post_init__(self) -> None:
        require_between("the travel time", self.travel_time_h, 0)

    def route(self, inflow: Hydrograph) -> Hydrograph:
        steps = np.arange(steps_in(self.travel_time_h, inflow.step_h) + 1)
        return _convolved(inflow, np.maximum(1 - np.abs(steps - self.travel_time_h / inflow.step_h), 0))


@dataclass(frozen=True)
class Muskingum(Routing):
    """A reach by the Muskingum method (Annex A 6.1). It refuses a time step at which it is unstable.

    Args:
        k_h: The travel time through the whole reach, in hours.
        x: The weight of the inflow in the storage, from 0 to 0.5.
        sections: The number of equal parts that are routed in turn.
    """

    k_h: float
    x: float
    _: KW_ONLY
    sections: int = 1

    def __post_init__(self) -> None:
        require_positive("Muskingum's K", self.k_h)
        require_between("Muskingum's x", self.x, 0, 0.5)
        if self.sections not in range(1, 1001):
            raise InputError(f"the reach has {self.sections} sections", "Give a whole number from 1 to 1000.")

    @classmethod
    def fit(cls, inflow: Hydrograph, outflow: Hydrograph, *, sections: int = 1) -> "Muskingum":
        """Least squares on an observed outflow.

        Args:
            inflow: The flood at the top of the reach.
            outflow: The flood at its end, from the same time 0 and in the same steps.
            sections: The number of equal parts of the reach.
        """

        def routed(k_h: float, x: float) -> FloatArray:
            return _filtered(inflow, cls(k_h, x, sections=sections)._weights(inflow.step_h))

        reach = cls(*_fit(routed, inflow, outflow, (0.2, 0, 0.5)), sections=sections)
        if fault := reach._step_fault(inflow.step_h):
            warn(*fault)
        return reach

    def coefficients(self, step_h: float) -> tuple[float, float, float]:
        """The weights of a section's new inflow, old inflow and old outflow.

        Args:
            step_h: The time step, in hours.
        """
        shortest, longest = self._step_range()
        total = longest + step_h
        return (step_h - shortest) / total, (step_h + shortest) / total, (longest - step_h) / total

    def route(self, inflow: Hydrograph) -> Hydrograph:
        if fault := self._step_fault(inflow.step_h):
            raise InputError(*fault)
        return _convolved(inflow, self._weights(inflow.step_h))

    def _step_range(self) -> tuple[float, float]:
        twice = 2 * self.k_h / self.sections
        return twice * self.x, twice * (1 - self.x)

    def _step_fault(self, step_h: float) -> tuple[str, str] | None:
        if min(self.coefficients(step_h)) >= -1e-9:
            return None
        shortest, longest = self._step_range()
        effect = "dip below the base flow" if step_h < shortest else "oscillate"
        cause = (
            f"Muskingum with K = {self.k_h:.4g} h and x = {self.x:.3g} is unstable "
            f"at a step of {step_h:.4g} h: the outflow would {effect}"
        )
        remedy = f"Choose a step from {shortest:.4g} to {longest:.4g} h"
        sections = max(math.ceil(2 * self.k_h * self.x / step_h - 1e-9), 1)
        if step_h <= 2 * self.k_h * (1 - self.x) / sections:
            remedy += f", or route in {sections} sections, which changes how much the peak is flattened"
        return cause, f"{remedy}."

    def _weights(self, step_h: float) -> FloatArray:
        new, old, kept = self.coefficients(step_h)
        fading_h = step_h * math.log(NEGLIGIBLE_SHARE / self.sections) / math.log(max(abs(kept), 1e-9))
        section = np.array([new, *(old + new * kept) * kept ** np.arange(steps_in(fading_h, step_h))])
        weights = section
        for _ in range(self.sections - 1):
            weights = np.convolve(weights, section)
        return weights


@dataclass(frozen=True, eq=False)
class CrossSection:
    """A surveyed cross-section, with its steady flow by Manning and Strickler.

    Args:
        station_m: The distance of each point, from left to right.
        elevation_m: The height of the ground there.
        slope: The river's, in m/m.
        strickler: The bed's k in m^(1/3)/s, which is 1 over Manning's n.
        banks_m: The two stations where the bed ends. The floodplains beyond them flow on their own.
        floodplain_strickler: Their k. By default that of the bed.
    """

    station_m: FloatArray
    elevation_m: FloatArray
    _: KW_ONLY
    slope: float
    strickler: float
    banks_m: tuple[float, float] | None = None
    floodplain_strickler: float | None = None

    def __post_init__(self) -> None:
        station, elevation = (np.array(values, np.float64) for values in (self.station_m, self.elevation_m))
        if (
            station.ndim != 1
            or station.shape != elevation.shape
            or not np.isfinite([station, elevation]).all()
        ):
            raise InputError("the cross-section needs one elevation for each station, without gaps")
        if len(station) < 3 or (np.diff(station) < 0).any() or elevation.min() >= elevation[[0, -1]].min():
            raise InputError(
                "the cross-section holds no water", "Give it from left to right, with both sides."
            )
        require_positive("the slope", self.slope)
        require_between("the slope in m/m", self.slope, 0, 0.5)
        for value in (self.strickler, self.floodplain_strickler):
            if value is not None:
                require_between("Strickler's k (1 over Manning's n)", value, 1, 150)
        if self.banks_m is None and self.floodplain_strickler is not None:
            raise InputError("floodplain_strickler needs banks_m", "Say where the bed ends.")
        if self.banks_m and not (self.banks_m[0] < self.banks_m[1] and np.isin(self.banks_m, station).all()):
            raise InputError("banks_m must be two of the stations, the left one first")
        object.__setattr__(self, "station_m", station)
        object.__setattr__(self, "elevation_m", elevation)

    def rating(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Water levels up to the section's lower side, with the flow area in m² and the discharge."""
        station, elevation = self.station_m, self.elevation_m
        level = np.linspace(elevation.min(), elevation[[0, -1]].min(), _LEVELS + 1)
        width, height = np.diff(station), np.abs(np.diff(elevation))
        depth = np.maximum(level[:, None] - np.minimum(elevation[1:], elevation[:-1]), 0)
        wet = np.minimum(depth / np.maximum(height, 1e-12), 1)
        area, perimeter = wet * width * (depth - wet * height / 2), wet * np.hypot(width, height)

        left, right = self.banks_m or (-np.inf, np.inf)
        middle = (station[1:] + station[:-1]) / 2
        beyond = self.floodplain_strickler or self.strickler
        parts = (
            (middle < left, beyond),
            ((middle >= left) & (middle <= right), self.strickler),
            (middle > right, beyond),
        )
        discharge = np.zeros(len(level))
        for segments, strickler in parts:
            flow_area, wetted = area[:, segments].sum(axis=1), perimeter[:, segments].sum(axis=1)
            discharge += strickler * flow_area * (flow_area / np.maximum(wetted, 1e-12)) ** (2 / 3)
        if len(falls := np.flatnonzero(np.diff(discharge) <= 0)):
            cause = f"the discharge falls as the water rises past {level[falls[0]]:.2f} m and spreads out"
            raise InputError(cause, "Give banks_m, so that the bed and the floodplains flow on their own.")
        return level, area.sum(axis=1), discharge * np.sqrt(self.slope)


@dataclass(frozen=True)
class KalininMiljukov(Routing):
    """A reach as a row of characteristic lengths, each a linear reservoir (Annex A 6.2).

    With `k_above`, `n` is rounded, and the constants are scaled so that the travel time stays the same.

    Args:
        n: Their number, which need not be whole.
        k_h: The storage constant of each, in hours.
        k_above: Pairs of a discharge in m³/s and the constant from there up, as above the banks.
    """

    n: float
    k_h: float
    _: KW_ONLY
    k_above: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        require_positive("the number of characteristic lengths", self.n)
        rising("the discharges of k_above", [0, *(discharge for discharge, _ in self.k_above)])
        for k_h in (self.k_h, *(k_h for _, k_h in self.k_above)):
            require_positive("the storage constant", k_h)

    @classmethod
    def from_cross_section(
        cls,
        section: CrossSection,
        length_km: float,
        *,
        lowest_m3s: float = 0,
        highest_m3s: float | None = None,
        varying: bool = False,
    ) -> "KalininMiljukov":
        """The reach whose parameters are the means over 20 equal ranges of discharge.

        Args:
            section: One that is typical of the reach.
            length_km: The length of the reach.
            lowest_m3s: Where the ranges start.
            highest_m3s: Where they end. By default at the section's capacity.
            varying: Let each range keep its own storage constant.
        """
        require_positive("the length of the reach", length_km)
        level, area, rated = section.rating()
        highest = rated[-1] if highest_m3s is None else highest_m3s
        if not 0 <= lowest_m3s < highest <= rated[-1]:
            cause = f"the cross-section carries 0 to {rated[-1]:.4g} m³/s, not {lowest_m3s:g} to {highest:g}"
            raise InputError(cause, "Choose a range within that, or survey the section further up its sides.")
        discharge = np.linspace(lowest_m3s, highest, _DISCHARGE_RANGES + 1)
        level_slope, area_slope = (
            np.diff(np.interp(discharge, rated, values)) / np.diff(discharge) for values in (level, area)
        )
        length_m = float(np.mean((discharge[1:] + discharge[:-1]) / 2 / section.slope * level_slope))
        k_h = length_m * area_slope / SECONDS_PER_HOUR
        n = 1000 * length_km / length_m
        if varying:
            return cls(
                n, float(k_h[0]), k_above=tuple(zip(discharge[1:-1].tolist(), k_h[1:].tolist(), strict=True))
            )
        return cls(n, float(k_h.mean()))

    @classmethod
    def fit(cls, inflow: Hydrograph, outflow: Hydrograph) -> "KalininMiljukov":
        """Least squares on an observed outflow.

        Args:
            inflow: The flood at the top of the reach.
            outflow: The flood at its end, from the same time 0 and in the same steps.
        """

        def routed(lag_h: float, n: float) -> FloatArray:
            return _filtered(inflow, cls(n, lag_h / n)._weights(inflow.step_h))

        lag_h, n = _fit(routed, inflow, outflow, (3, 0.2, 200))
        return cls(n, lag_h / n)

    def route(self, inflow: Hydrograph) -> Hydrograph:
        if not self.k_above:
            return _convolved(inflow, self._weights(inflow.step_h))
        count = max(round(self.n), 1)
        limits, constants = np.array([(0, self.k_h), *self.k_above], np.float64).T
        constants *= self.n / count
        reached = constants[: np.searchsorted(limits, inflow.peak_m3s, side="right")]
        if inflow.step_h > 2 * reached.min():
            cause = (
                f"a step of {inflow.step_h:.4g} h makes a storage constant of {reached.min():.3g} h oscillate"
            )
            raise InputError(cause, f"Choose a step of at most {2 * reached.min():.3g} h, or a constant k.")
        discharge = np.append(limits, 2 * max(limits[-1], inflow.peak_m3s))
        storage = np.cumsum([0, *np.diff(discharge) * constants * SECONDS_PER_HOUR])
        for _ in range(count):
            inflow = route_storage(inflow, storage, discharge).outflow
        return inflow

    def _weights(self, step_h: float) -> FloatArray:
        n, k = self.n, self.k_h
        return _weights_of(
            lambda time: time * gammainc(n, time / k) - n * k * gammainc(n + 1, time / k),
            LinearCascade(n, k)._length_h,
            step_h,
        )


@dataclass(frozen=True)
class TranslationDiffusion(Routing):
    """A wave that spreads as it travels (Annex A 6.3).

    Args:
        length_km: The length of the reach.
        celerity_km_h: The speed of the wave.
        diffusion_km2_h: The coefficient of its spreading.
    """

    length_km: float
    celerity_km_h: float
    diffusion_km2_h: float

    def __post_init__(self) -> None:
        require_positive("the length of the reach", self.length_km)
        require_positive("the celerity", self.celerity_km_h)
        require_positive("the diffusion coefficient", self.diffusion_km2_h)

    def route(self, inflow: Hydrograph) -> Hydrograph:
        # The system function is an inverse Gaussian density.
        lag = self.length_km / self.celerity_km_h
        peclet = self.length_km * self.celerity_km_h / self.diffusion_km2_h

        def ramp_response(time: FloatArray) -> FloatArray:
            root = np.sqrt(peclet * lag / (2 * time))
            mirrored = np.exp(peclet + log_ndtr(-root * (time / lag + 1)))
            return (time - lag) * ndtr(root * (time / lag - 1)) + (time + lag) * mirrored

        # The time that lies five standard normal deviations into the tail.
        spread = 5 / math.sqrt(2 * peclet)
        length_h = lag * (spread + math.hypot(spread, 1)) ** 2
        return _convolved(inflow, _weights_of(ramp_response, length_h, inflow.step_h))


@dataclass(frozen=True)
class ThresholdCascade(Routing):
    """The flood is cut into slices, each is routed on its own, and the outflows are added.

    The usual case has the bankfull discharge, and two `KalininMiljukov` for the bed and the floodplain. With
    `TranslationDiffusion` it gives that model's ranges of discharge.

    Args:
        thresholds_m3s: The rising discharges between the slices.
        reaches: One for each slice, the lowest first.
    """

    thresholds_m3s: Sequence[float]
    reaches: Sequence[Routing]

    def __post_init__(self) -> None:
        rising("the thresholds", self.thresholds_m3s)
        if len(self.reaches) != len(self.thresholds_m3s) + 1:
            cause = f"there are {len(self.thresholds_m3s)} thresholds and {len(self.reaches)} reaches"
            raise InputError(cause, "Give one reach more than thresholds, the lowest first.")

    def route(self, inflow: Hydrograph) -> Hydrograph:
        lowest, *others = (
            reach.route(Hydrograph(inflow.discharge_m3s.clip(bottom, top) - bottom, inflow.step_h))
            for reach, (bottom, top) in zip(
                self.reaches, pairwise([0, *self.thresholds_m3s, math.inf]), strict=True
            )
        )
        return sum(others, lowest)


def _weights_of(
    ramp_response: Callable[[FloatArray], FloatArray], length_h: float, step_h: float
) -> FloatArray:
    """Second differences of the response to a ramp: exact for inflow that is straight between steps."""
    time = np.arange(1, steps_in(length_h, step_h) + 2, dtype=np.float64) * step_h
    return np.maximum(np.diff([0, 0, *ramp_response(time)], 2) / step_h, 0)


def _filtered(inflow: Hydrograph, weights: FloatArray) -> FloatArray:
    count, start = len(inflow) + len(weights) - 1, inflow.discharge_m3s[0]
    return start + np.convolve(held(inflow, count) - start, weights / weights.sum())[:count]


def _convolved(inflow: Hydrograph, weights: FloatArray) -> Hydrograph:
    # Only rounding can take the outflow below zero.
    return Hydrograph(np.maximum(_filtered(inflow, weights), 0), inflow.step_h)


def _fit(
    routed: Callable[[float, float], FloatArray],
    inflow: Hydrograph,
    outflow: Hydrograph,
    shape: tuple[float, float, float],
) -> tuple[float, float]:
    """The travel time and a parameter of shape, which is given by its start and its bounds."""
    from scipy.optimize import least_squares

    require_same_step(inflow.step_h, outflow.step_h)
    count = len(outflow)
    entering = held(inflow, max(len(inflow), count))[:count]
    if np.ptp(entering) == 0 or outflow.time_to_peak_h < inflow.time_to_peak_h:
        raise InputError(
            "the inflow has no peak before that of the outflow", "Check their order and their times."
        )
    ratio = outflow.discharge_m3s.sum() / entering.sum()
    if abs(ratio - 1) > _TOLERATED_IMBALANCE:
        cause = f"the outflow has {ratio:.0%} of the inflow's volume, which no routing can explain"
        warn(cause, "Subtract any tributaries, and give the whole of both floods.")

    def errors(parameters: FloatArray) -> FloatArray:
        return np.pad(routed(*parameters), (0, count), mode="edge")[:count] - outflow.discharge_m3s

    step_h, (start, lowest, highest) = inflow.step_h, shape
    lag_h = max(outflow.time_to_peak_h - inflow.time_to_peak_h, step_h)
    found = least_squares(errors, [lag_h, start], bounds=([step_h / 20, lowest], [count * step_h, highest]))
    return float(found.x[0]), float(found.x[1])
