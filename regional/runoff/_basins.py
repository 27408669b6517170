"""Retention basins and the ways to run them."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

import numpy as np

from regional._errors import InputError, suggest, warn
from regional._types import FloatArray
from regional.runoff._hydrograph import (
    SECONDS_PER_HOUR,
    Hydrograph,
    amounts,
    require_between,
    require_positive,
    rising,
)
from regional.runoff._routing import Routing
from regional.runoff._storage import (
    BasinOperation,
    constant_rating,
    peak_storage,
    require_above_base_flow,
    route_storage,
)

Control = Literal["constant", "uncontrolled"]

ORIFICE_EXPONENT = 0.5
_RATING_POINTS = 101
_TOLERATED_OVERSHOOT = 1.01


class Basin(Routing):
    """What all basins can do."""

    def operate(self, inflow: Hydrograph) -> BasinOperation:
        """Route a flood, with a warning if the basin overtops. All that it cannot hold passes at once.

        Args:
            inflow: The whole flood, from base flow to base flow.
        """
        operation = self._simulate(inflow)
        if operation.overtops:
            full_at = operation.spill.time_h[np.argmax(operation.spill.discharge_m3s > 0)]
            warn(
                f"the basin overtops: its {operation.peak_storage_m3:,.0f} m³ are full at {full_at:.3g} h, "
                f"{operation.spill.volume_m3:,.0f} m³ spill, and the outflow reaches "
                f"{operation.outflow.peak_m3s:.4g} m³/s",
                "Enlarge the basin or its release.",
            )
        return operation

    def route(self, inflow: Hydrograph) -> Hydrograph:
        """Only the outflow of `operate`.

        Args:
            inflow: The whole flood, from base flow to base flow.
        """
        return self.operate(inflow).outflow

    @abstractmethod
    def _simulate(self, inflow: Hydrograph) -> BasinOperation: ...


def simulate_basin(basin: Basin, inflow: Hydrograph) -> BasinOperation:
    """As `operate`, without the warning: for trying many floods."""
    return basin._simulate(inflow)


@dataclass(frozen=True)
class ConstantReleaseBasin(Basin):
    """A gate passes the inflow up to a limit, and the basin holds the rest (Annex A 5.2).

    Args:
        release_m3s: The limit.
        volume_m3: What the basin holds before it spills. By default it never does.

    >>> ConstantReleaseBasin(4).operate(Hydrograph([0, 4, 10, 4, 0], 1)).peak_storage_m3
    21600.0
    """

    release_m3s: float
    _: KW_ONLY
    volume_m3: float = math.inf

    def __post_init__(self) -> None:
        require_positive("the release", self.release_m3s)
        if self.volume_m3 != math.inf:
            require_between("the basin's volume", self.volume_m3, 0)

    def _simulate(self, inflow: Hydrograph) -> BasinOperation:
        return route_storage(inflow, *constant_rating(self.release_m3s), capacity_m3=self.volume_m3)


@dataclass(frozen=True, eq=False)
class AdaptiveBasin(Basin):
    """A basin whose release follows its content, along straight lines (Annex A 5.3).

    Args:
        storage_m3: Rising contents, from 0 to that of the full basin.
        release_m3s: The release at each of them.
    """

    storage_m3: FloatArray
    release_m3s: FloatArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "storage_m3", rising("the storage", self.storage_m3, at_least=2))
        object.__setattr__(self, "release_m3s", amounts("the release", self.release_m3s))
        if len(self.storage_m3) != len(self.release_m3s) or self.storage_m3[0] != 0:
            raise InputError("the basin needs one release for each storage, from a storage of 0 upwards")
        require_positive("the largest release", self.release_m3s.max())

    def _simulate(self, inflow: Hydrograph) -> BasinOperation:
        return route_storage(inflow, self.storage_m3, self.release_m3s, capacity_m3=self.storage_m3[-1])


@dataclass(frozen=True, eq=False)
class UncontrolledBasin(AdaptiveBasin):
    """A basin with fixed openings (Annex A 5.1).

    Args:
        storage_m3: Rising contents, from 0 up to the crest.
        release_m3s: That of outlet and spillway at each of them. It must not fall.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if (np.diff(self.release_m3s) < 0).any():
            raise InputError("the release of fixed openings falls as the basin fills", "Check the table.")

    @classmethod
    def with_orifice(
        cls, volume_m3: float, release_m3s: float, *, exponent: float = ORIFICE_EXPONENT
    ) -> "UncontrolledBasin":
        """A basin whose release goes with a power of its content.

        Args:
            volume_m3: The content when full.
            release_m3s: The release when full.
            exponent: 0.5 for upright walls; 0.25 where the content grows with the square of the depth.
        """
        return cls(*_orifice_rating(volume_m3, release_m3s, exponent))

    @property
    def _longest_step_h(self) -> float:
        """At a longer step the trapezoidal rule swings where the release rises fastest, as at a spillway."""
        steepest = (np.diff(self.release_m3s) / np.diff(self.storage_m3)).max()
        return float(2 / steepest / SECONDS_PER_HOUR) if steepest > 0 else math.inf

    def _simulate(self, inflow: Hydrograph) -> BasinOperation:
        operation = super()._simulate(inflow)
        if operation.outflow.peak_m3s > _TOLERATED_OVERSHOOT * inflow.peak_m3s:
            cause = f"at a step of {inflow.step_h:g} h the basin's outflow overshoots its inflow"
            warn(cause, "Choose a shorter step.")
        return operation


@dataclass(frozen=True, eq=False)
class ScheduledBasin(Basin):
    """A basin whose release follows the time in straight lines, and then stays.

    Args:
        time_h: Rising hours from the start of the inflow.
        release_m3s: The most that is released at each of them.
        volume_m3: What the basin holds before it spills. By default it never does.
    """

    time_h: FloatArray
    release_m3s: FloatArray
    _: KW_ONLY
    volume_m3: float = math.inf

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_h", rising("the times", self.time_h))
        object.__setattr__(self, "release_m3s", amounts("the release", self.release_m3s))
        if len(self.time_h) != len(self.release_m3s):
            raise InputError("the basin needs one release for each time")
        require_positive("the basin's volume", self.volume_m3, or_infinite=True)

    def _simulate(self, inflow: Hydrograph) -> BasinOperation:
        gate = constant_rating(self.release_m3s.max())
        return route_storage(
            inflow, *gate, capacity_m3=self.volume_m3, schedule=(self.time_h, self.release_m3s)
        )


def _orifice_rating(volume_m3: float, release_m3s: float, exponent: float) -> tuple[FloatArray, FloatArray]:
    require_positive("the basin's volume", volume_m3)
    require_positive("the release", release_m3s)
    require_between("the outlet's exponent", exponent, 0.1, 2)
    opening = np.linspace(0, 1, _RATING_POINTS)
    return volume_m3 * opening ** (1 / exponent), release_m3s * opening


def required_volumes_m3(
    inflows: Sequence[Hydrograph],
    releases_m3s: Sequence[float],
    *,
    control: Control = "constant",
    exponent: float = ORIFICE_EXPONENT,
) -> FloatArray:
    """The volume in m³ that throttles each flood (a row) to each release (a column).

    The largest of each column is the envelope to design by.

    Args:
        inflows: The floods, as from storms of several durations.
        releases_m3s: The largest outflows to try.
        control: "constant" for a gate, or "uncontrolled" for a fixed opening.
        exponent: For a fixed opening, that of `UncontrolledBasin.with_orifice`.

    >>> required_volumes_m3([Hydrograph([0, 4, 10, 4, 0], 1)], [4, 10]).max(axis=0).tolist()
    [21600.0, 0.0]
    """
    if control not in get_args(Control):
        raise InputError(f"there is no control '{control}'", suggest(control, get_args(Control)))
    return np.array(
        [[_volume(inflow, release, control, exponent) for release in releases_m3s] for inflow in inflows]
    )


def _volume(inflow: Hydrograph, release_m3s: float, control: Control, exponent: float) -> float:
    require_positive("the release", release_m3s)
    require_above_base_flow(inflow, release_m3s, release_m3s)
    least = peak_storage(inflow, *constant_rating(release_m3s))
    if control == "constant" or least == 0:
        return least

    from scipy.optimize import brentq

    def surplus(volume_m3: float) -> float:
        return peak_storage(inflow, *_orifice_rating(volume_m3, release_m3s, exponent)) - volume_m3

    if surplus(least) <= 0:
        return least
    enough = 2 * least
    while surplus(enough) > 0:
        enough *= 2
    return brentq(surplus, least, enough, rtol=1e-9)
