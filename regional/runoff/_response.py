"""Unit hydrographs: how a catchment spreads its runoff over time, and their fit to observed floods."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import gammainc, gammainccinv, xlogy

from regional._errors import InputError, suggest
from regional._types import FloatArray
from regional.runoff._hydrograph import (
    NEGLIGIBLE_SHARE,
    Hydrograph,
    amounts,
    require_between,
    require_positive,
    require_same_step,
    steps_in,
)
from regional.runoff._losses import ConstantShare, Losses
from regional.runoff._storms import Storm

MM_KM2_PER_M3S_H = 3.6
"""One m³/s for an hour is 3.6 mm on a km²."""

_PEAK_WEIGHT = 3
_PEAK_BEGINS = 2 / 3
_MOST_RESERVOIRS = 1000


@dataclass(frozen=True, eq=False)
class Event:
    """A measured storm and its flood, to fit a unit hydrograph to.

    Args:
        storm: The rain on the catchment.
        hydrograph: The discharge, from the same time 0 and in the same steps, with its recession.
        area_km2: The catchment's area.
        base_flow_m3s: The ends of a straight base flow. By default the first and the last discharge.
        losses: Spreads the runoff over the steps, set to match its volume. By default a constant share.
    """

    storm: Storm
    hydrograph: Hydrograph
    _: KW_ONLY
    area_km2: float
    base_flow_m3s: tuple[float, float] | None = None
    losses: Losses = field(default=ConstantShare(1))

    def __post_init__(self) -> None:
        require_positive("the area", self.area_km2)
        require_same_step(self.storm.step_h, self.hydrograph.step_h)
        if len(self.hydrograph) < len(np.trim_zeros(self.storm.rain_mm, "b")) + 3:
            raise InputError("the discharge ends with the rain", "Give the flood's recession too.")
        if not 0 < self.runoff_mm <= self.storm.depth_mm * (1 + 1e-9):
            raise InputError(
                f"{self.storm.depth_mm:.3g} mm of rain cannot give {self.runoff_mm:.3g} mm of direct runoff",
                "Check the area, the units and the base flow. Snowmelt events cannot be used.",
            )

    @cached_property
    def direct_m3s(self) -> FloatArray:
        """The discharge above the base flow. Errors of measurement may take it below zero."""
        discharge = self.hydrograph.discharge_m3s
        first, last = self.base_flow_m3s or discharge[[0, -1]]
        return discharge - np.linspace(first, last, len(discharge))

    @property
    def runoff_mm(self) -> float:
        """The depth of the direct runoff."""
        return float(np.trapezoid(self.direct_m3s)) * self.storm.step_h * MM_KM2_PER_M3S_H / self.area_km2

    @property
    def runoff_coefficient(self) -> float:
        """The share of the rain that ran off."""
        return self.runoff_mm / self.storm.depth_mm

    @cached_property
    def effective_mm(self) -> FloatArray:
        """The rain of each step that ran off."""
        return self.losses.matching(self.storm, self.runoff_mm).effective_mm(self.storm)


class Response(ABC):
    """What all unit hydrographs can do."""

    @abstractmethod
    def share_by(self, time_h: FloatArray) -> FloatArray:
        """The share of a sudden runoff that has passed the outlet by each time.

        Args:
            time_h: Hours since the runoff. Lutz's unit hydrograph is read without its event corrections.
        """

    @property
    @abstractmethod
    def _length_h(self) -> float:
        """When all but a millionth has passed."""

    def ordinates(self, step_h: float) -> FloatArray:
        """The response to one step of runoff, at the end of that and each later step. They sum to one.

        Args:
            step_h: The time step, in hours.
        """
        passed = self.share_by(np.arange(steps_in(self._length_h, step_h) + 1, dtype=np.float64) * step_h)
        return np.maximum(np.diff(passed), 0) / passed[-1]

    def _for_event(self, storm: Storm, runoff_coefficient: float) -> "Response":
        """The response to a certain storm. Most unit hydrographs are the same for all."""
        return self

    def _warnings(self) -> Iterator[str]:
        """Why the parameters may be outside the method's range."""
        return iter(())


def middle_half_h(response: Response) -> float:
    """The time in which the middle half of the runoff passes: a measure of how sharp the response is."""
    time = np.linspace(0, response._length_h, 2000)
    first, last = np.interp([0.25, 0.75], response.share_by(time), time)
    return float(last - first)


def direct_m3s(effective_mm: FloatArray, ordinates: FloatArray, area_km2: float, step_h: float) -> FloatArray:
    """The direct runoff from time 0, with a zero at each end."""
    return np.pad(np.convolve(effective_mm, ordinates), 1) * area_km2 / (MM_KM2_PER_M3S_H * step_h)


@dataclass(frozen=True)
class LinearCascade(Response):
    """Equal linear reservoirs in a row (Annex A 2).

    Args:
        n: Their number, which need not be whole.
        k_h: The storage constant of each, in hours.

    >>> cascade = LinearCascade(3, 2)
    >>> cascade.time_to_peak_h, round(cascade.peak_per_h, 4)
    (4, 0.1353)
    """

    n: float
    k_h: float

    def __post_init__(self) -> None:
        require_positive("the number of reservoirs", self.n)
        require_positive("the storage constant", self.k_h)

    @classmethod
    def from_peak(cls, time_to_peak_h: float, peak_per_h: float) -> "LinearCascade":
        """The cascade whose instantaneous unit hydrograph has a given peak.

        Args:
            time_to_peak_h: Its time, in hours.
            peak_per_h: Its height, as a share of the runoff in an hour.
        """
        from scipy.optimize import brentq

        require_positive("the time to peak", time_to_peak_h)
        sharpness = peak_per_h * time_to_peak_h
        require_between("the unit hydrograph's peak times its time to peak", sharpness, 1e-4, 10)
        n = brentq(lambda n: (n - 1) * cls(n, 1).peak_per_h - sharpness, 1, _MOST_RESERVOIRS)
        return cls(n, time_to_peak_h / (n - 1))

    @classmethod
    def fit(
        cls,
        *events: Event,
        method: Literal["least-squares", "moments"] = "least-squares",
        weigh_peak: bool = False,
    ) -> "LinearCascade":
        """The cascade that suits observed floods.

        Args:
            *events: One or more of them.
            method: "least-squares" or "moments".
            weigh_peak: In least squares, count the top third of each flood threefold.
        """
        if method not in (methods := ("least-squares", "moments")):
            raise InputError(f"there is no method '{method}'", suggest(method, methods))
        lag, variance = _moments(events)
        if method == "moments":
            if variance <= 0:
                cause = "the flood is no wider than its effective rain, so its moments give no cascade"
                raise InputError(cause, "Check the base flow, or use least squares.")
            return cls(lag**2 / variance, variance / lag)

        def build(logs: FloatArray) -> LinearCascade:
            return cls(math.exp(logs[0]), math.exp(logs[1] - logs[0]))

        n = float(np.clip(lag**2 / variance, 0.5, 20)) if variance > 0 else 3
        return build(_least_squares(build, [np.log([n, lag])], events, weigh_peak))

    @property
    def time_to_peak_h(self) -> float:
        """Of the instantaneous unit hydrograph."""
        return max(self.n - 1, 0) * self.k_h

    @property
    def peak_per_h(self) -> float:
        """Of the instantaneous unit hydrograph. Infinite below one reservoir."""
        n = self.n
        return math.inf if n < 1 else math.exp(xlogy(n - 1, n - 1) - (n - 1) - math.lgamma(n)) / self.k_h

    @property
    def _length_h(self) -> float:
        return float(gammainccinv(self.n, NEGLIGIBLE_SHARE)) * self.k_h

    def share_by(self, time_h: FloatArray) -> FloatArray:
        return gammainc(self.n, np.asarray(time_h) / self.k_h)


@dataclass(frozen=True)
class DoubleCascade(Response):
    """Two cascades side by side.

    Args:
        fast: The cascade of the quick runoff.
        slow: That of the rest.
        fast_share: The share of the runoff that takes the fast one, from 0 to 1.
    """

    fast: LinearCascade
    slow: LinearCascade
    fast_share: float

    def __post_init__(self) -> None:
        require_between("the share of the fast cascade", self.fast_share, 0, 1)

    @classmethod
    def fit(cls, *events: Event, weigh_peak: bool = False) -> "DoubleCascade":
        """Least squares, from several starts around the events' moments.

        Args:
            *events: One or more observed floods.
            weigh_peak: Count the top third of each flood threefold.
        """

        def build(logs: FloatArray) -> DoubleCascade:
            fast_n, fast_lag, slow_n, extra_lag, odds = np.exp(logs).tolist()
            slow = LinearCascade(slow_n, (fast_lag + extra_lag) / slow_n)
            return cls(LinearCascade(fast_n, fast_lag / fast_n), slow, odds / (1 + odds))

        lag, _ = _moments(events)
        starts = [
            np.log([3, fast * lag, 3, (1 - fast) * lag * (1 + odds), odds])
            for fast in (0.3, 0.7)
            for odds in (0.5, 2)
        ]
        return build(_least_squares(build, starts, events, weigh_peak))

    @property
    def _length_h(self) -> float:
        return max(self.fast._length_h, self.slow._length_h)

    def share_by(self, time_h: FloatArray) -> FloatArray:
        fast, slow = self.fast.share_by(time_h), self.slow.share_by(time_h)
        return self.fast_share * fast + (1 - self.fast_share) * slow


@dataclass(frozen=True, eq=False)
class UnitHydrograph(Response):
    """Single ordinates. Other time steps are interpolated (Annex A 2).

    Args:
        shares: The share of the runoff that passes in each step. They sum to one.
        step_h: Their time step, in hours.
    """

    shares: FloatArray
    step_h: float

    def __post_init__(self) -> None:
        require_positive("the time step", self.step_h)
        object.__setattr__(self, "shares", amounts("the unit hydrograph", self.shares))
        if abs(self.shares.sum() - 1) > 0.01:
            cause = f"the ordinates of the unit hydrograph sum to {self.shares.sum():.4g}"
            raise InputError(cause, "Divide them by their sum.")

    @classmethod
    def fit(cls, *events: Event, weigh_peak: bool = False) -> "UnitHydrograph":
        """Least squares, with no negative ordinate and a sum of one.

        Args:
            *events: One or more observed floods, in the same time steps.
            weigh_peak: Count the top third of each flood threefold.
        """
        from scipy.linalg import toeplitz
        from scipy.optimize import nnls

        _require_events(events)
        step_h = events[0].storm.step_h
        count = max(len(event.direct_m3s) - len(np.trim_zeros(event.effective_mm, "b")) for event in events)
        rows, targets = [], []
        for event in events:
            require_same_step(step_h, event.storm.step_h)
            weight = _root_weights(event, weigh_peak)
            rows.append(weight[:, None] * toeplitz(_simulated(event, np.ones(1)), np.zeros(count)))
            targets.append(weight * event.direct_m3s)
        matrix = np.vstack(rows)
        # One heavy equation holds the sum at one.
        heavy = 1e3 * np.linalg.norm(matrix[:, 0])
        shares, _ = nnls(
            np.vstack([matrix, np.full(count, heavy)]),
            np.concatenate([*targets, [heavy]]),
            maxiter=50 * count,
        )
        return cls(shares / shares.sum(), step_h)

    @property
    def _length_h(self) -> float:
        return len(self.shares) * self.step_h

    def share_by(self, time_h: FloatArray) -> FloatArray:
        passed = np.cumsum([0, *self.shares])
        return np.interp(time_h, np.arange(len(passed)) * self.step_h, passed / passed[-1])


def efficiency(response: Response, event: Event) -> float:
    """Nash and Sutcliffe's measure of how well a response gives an event's direct runoff: 1 is perfect."""
    errors = _errors(response, event)
    return float(1 - np.mean(errors**2) / event.direct_m3s.var())


def _require_events(events: Sequence[Event]) -> None:
    if not events:
        raise InputError("there is no event to fit to", "Give one or more.")


def _moments(events: Sequence[Event]) -> tuple[float, float]:
    """The mean and the variance of the travel time, averaged over the events."""
    _require_events(events)

    def centre_and_spread(weights: FloatArray) -> FloatArray:
        steps = np.arange(len(weights))
        centre = np.average(steps, weights=weights)
        return np.array([centre, np.average((steps - centre) ** 2, weights=weights)])

    # A step of rain is a block, centred half a step after its start.
    lag, variance = np.mean(
        [
            (centre_and_spread(event.direct_m3s) - centre_and_spread(event.effective_mm) - [1 / 2, 1 / 12])
            * [event.storm.step_h, event.storm.step_h**2]
            for event in events
        ],
        axis=0,
    ).tolist()
    if lag <= 0:
        raise InputError("the flood comes before its rain", "Check that both series start at the same time.")
    return lag, variance


def _simulated(event: Event, ordinates: FloatArray) -> FloatArray:
    count = len(event.direct_m3s)
    direct = direct_m3s(event.effective_mm, ordinates, event.area_km2, event.storm.step_h)
    return np.pad(direct, (0, count))[:count]


def _errors(response: Response, event: Event) -> FloatArray:
    return _simulated(event, np.diff(response.share_by(event.hydrograph.time_h))) - event.direct_m3s


def _root_weights(event: Event, weigh_peak: bool) -> FloatArray:
    at_peak = event.direct_m3s >= _PEAK_BEGINS * event.direct_m3s.max()
    return np.where(at_peak & weigh_peak, math.sqrt(_PEAK_WEIGHT), 1.0)


def _least_squares(
    build: Callable[[FloatArray], Response],
    starts: list[FloatArray],
    events: Sequence[Event],
    weigh_peak: bool,
) -> FloatArray:
    from scipy.optimize import least_squares

    def errors(logs: FloatArray) -> FloatArray:
        return np.concatenate([_root_weights(e, weigh_peak) * _errors(build(logs), e) for e in events])

    fits = [least_squares(errors, start, bounds=(start - 6, start + 6)) for start in starts]
    return min(fits, key=lambda fit: fit.cost).x
