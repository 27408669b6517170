"""The part of the rain that runs off."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, warn
from regional._types import FloatArray
from regional.runoff._hydrograph import amounts, require_between, require_month, require_positive
from regional.runoff._storms import Storm

MODIFIED_INITIAL_LOSS = 0.05
"""As a share of the soil's storage, in the modified SCS form."""

_LOWEST_TABULATED_CN = 25
_SMALLEST_SCS_RAIN_MM = 50
_GROWING_MONTHS = range(4, 11)
_COAXIAL_PARAMETERS = 5
_ADVISED_EVENTS = 20


class Dial(NamedTuple):
    """The parameter that a calibration turns, and its values for the least and the most runoff."""

    parameter: str
    driest: float
    wettest: float


class Losses(ABC):
    """What all loss models can do."""

    _dial: ClassVar[Dial]

    @abstractmethod
    def effective_mm(self, storm: Storm) -> FloatArray:
        """The rain of each step that runs off. It is never negative, and never more than the rain.

        Args:
            storm: The rain on the catchment.
        """

    def _warnings(self, storm: Storm) -> Iterator[str]:
        """Why the model may not suit this storm."""
        return iter(())

    def matching(self, storm: Storm, runoff_mm: float) -> Self:
        """The same model with its main parameter set so that a storm gives a known runoff.

        Args:
            storm: The rain on the catchment.
            runoff_mm: The depth of its direct runoff.
        """
        from scipy.optimize import brentq

        def runoff(value: float) -> float:
            return float(turned(self, value).effective_mm(storm).sum())

        name, driest, wettest = self._dial
        least, most = runoff(driest), runoff(wettest)
        if not least <= runoff_mm <= most * (1 + 1e-9):
            raise InputError(
                f"no {name} turns {storm.label} into {runoff_mm:.4g} mm of runoff: "
                f"this loss model gives {least:.4g} to {most:.4g} mm",
                "Check the area, the base flow and the initial loss.",
            )
        return turned(self, brentq(lambda value: runoff(value) - min(runoff_mm, most), driest, wettest))


def dial_of(losses: Losses) -> Dial:
    return losses._dial


def turned(losses: Losses, value: float) -> Any:
    """A copy with the dial at this value."""
    return replace(cast(Any, losses), **{losses._dial.parameter: value})


def steps_of(accumulated_mm: FloatArray, storm: Storm) -> FloatArray:
    """The steps of a running sum of runoff, free of rounding errors beyond 0 and the rain."""
    return np.diff(accumulated_mm, prepend=0).clip(0, storm.rain_mm)


def rain_beyond(initial_loss_mm: float, storm: Storm) -> FloatArray:
    """The running sum of the rain that is left after an initial loss."""
    return np.maximum(storm.rain_mm.cumsum() - initial_loss_mm, 0)


@dataclass(frozen=True)
class ConstantShare(Losses):
    """The same share of the rain runs off in every step (Annex A 3.2.1).

    Args:
        runoff_coefficient: That share, from 0 to 1.
        initial_loss_mm: The rain that falls before any runs off.

    >>> ConstantShare(0.5, initial_loss_mm=6).effective_mm(Storm([4, 4, 4], 1)).tolist()
    [0.0, 1.0, 2.0]
    """

    runoff_coefficient: float
    _: KW_ONLY
    initial_loss_mm: float = 0
    _dial = Dial("runoff_coefficient", 0, 1)

    def __post_init__(self) -> None:
        require_between("the runoff coefficient", self.runoff_coefficient, 0, 1)
        require_between("the initial loss", self.initial_loss_mm, 0)

    def effective_mm(self, storm: Storm) -> FloatArray:
        return self.runoff_coefficient * steps_of(rain_beyond(self.initial_loss_mm, storm), storm)


@dataclass(frozen=True)
class ExponentialShare(Losses):
    """The share of the rain that is lost decays from the first rain on (Annex A 3.2.1).

    Args:
        first_loss_share: At the start, from 0 to 1.
        final_loss_share: What it tends to, from 0 to 1.
        decay_per_h: The rate of the decay.
        initial_loss_mm: The rain that falls before any runs off.
    """

    first_loss_share: float
    final_loss_share: float
    decay_per_h: float
    _: KW_ONLY
    initial_loss_mm: float = 0
    _dial = Dial("final_loss_share", 1, 0)

    def __post_init__(self) -> None:
        require_between("the first loss share", self.first_loss_share, 0, 1)
        require_between("the final loss share", self.final_loss_share, 0, 1)
        require_positive("the decay of the loss share", self.decay_per_h)
        require_between("the initial loss", self.initial_loss_mm, 0)

    def effective_mm(self, storm: Storm) -> FloatArray:
        decay = self.decay_per_h * storm.step_h
        steps_since_start = np.maximum(np.arange(len(storm.rain_mm)) - np.argmax(storm.rain_mm > 0), 0)
        # The mean over each step, so that the runoff does not depend on its length.
        left = np.exp(-decay * steps_since_start) * -np.expm1(-decay) / decay
        lost = self.final_loss_share + (self.first_loss_share - self.final_loss_share) * left
        return (1 - lost).clip(0, 1) * steps_of(rain_beyond(self.initial_loss_mm, storm), storm)


@dataclass(frozen=True)
class PhiIndex(Losses):
    """All rain above a constant rate runs off (Annex A 3.2.1).

    Args:
        rate_mm_h: The rate of loss, Φ.
        initial_loss_mm: The rain that falls before any runs off.

    >>> PhiIndex(0).matching(Storm([2, 10, 6], 1), runoff_mm=8).effective_mm(Storm([2, 10, 6], 1)).round(6)
    array([0., 6., 2.])
    """

    rate_mm_h: float
    _: KW_ONLY
    initial_loss_mm: float = 0
    _dial = Dial("rate_mm_h", 1000, 0)

    def __post_init__(self) -> None:
        require_between("the Φ index", self.rate_mm_h, 0)
        require_between("the initial loss", self.initial_loss_mm, 0)

    def effective_mm(self, storm: Storm) -> FloatArray:
        left = steps_of(rain_beyond(self.initial_loss_mm, storm), storm)
        # In the step that fills the initial loss, the rate acts only for the rest of the step.
        share_of_step = left / np.where(storm.rain_mm > 0, storm.rain_mm, 1)
        return np.maximum(storm.rain_mm - self.rate_mm_h * storm.step_h, 0) * share_of_step


@dataclass(frozen=True)
class CurveNumber(Losses):
    """The SCS method, applied to the accumulated rain (Annex A 3.2.2).

    Args:
        cn: The curve number of moisture class 2, from 1 to 100.
        modified: Take 5 % of the soil's storage as the initial loss, instead of 20 %.
        moisture_class: 1 is dry, 2 average and 3 wet.

    >>> round(float(CurveNumber(75).effective_mm(Storm([100], 1)).sum()), 2)
    41.14
    """

    cn: float
    _: KW_ONLY
    modified: bool = False
    moisture_class: int = 2
    _dial = Dial("cn", 1, 100)

    def __post_init__(self) -> None:
        require_between("the curve number", self.cn, 1, 100)
        if self.moisture_class not in (1, 2, 3):
            raise InputError(f"the moisture class is {self.moisture_class}", "Give 1 (dry), 2 or 3 (wet).")

    @staticmethod
    def moisture_class_after(rain_of_five_days_mm: float, month: int) -> int:
        """The moisture class that the last five days leave.

        Args:
            rain_of_five_days_mm: Their rain.
            month: 1 to 12. April to October count as the growing season.
        """
        require_between("the rain of the last five days", rain_of_five_days_mm, 0)
        require_month(month)
        dry, wet = (30, 50) if month in _GROWING_MONTHS else (15, 30)
        return 1 if rain_of_five_days_mm < dry else 3 if rain_of_five_days_mm > wet else 2

    @property
    def storage_mm(self) -> float:
        """The most that the soil can hold, in its moisture class."""
        return (25400 / self.cn - 254) * (1 / 0.42, 1, 1 / 2.3)[self.moisture_class - 1]

    def effective_mm(self, storm: Storm) -> FloatArray:
        left = rain_beyond((MODIFIED_INITIAL_LOSS if self.modified else 0.2) * self.storage_mm, storm)
        return steps_of(left**2 / np.where(left > 0, left + self.storage_mm, 1), storm)

    def _sheds_too_little(self, storm: Storm) -> bool:
        """Annex A 3.2.2 keeps the usual form for extreme rain, and advises the modified one below that."""
        return storm.depth_mm < _SMALLEST_SCS_RAIN_MM - 1e-6 and not self.modified and self.cn < 100

    def _warnings(self, storm: Storm) -> Iterator[str]:
        if self.cn < _LOWEST_TABULATED_CN:
            yield f"CN {self.cn:.3g} is below {_LOWEST_TABULATED_CN}, that of dense forest on deep gravel"
        if self._sheds_too_little(storm):
            yield (
                f"the SCS method gives too little runoff below about {_SMALLEST_SCS_RAIN_MM} mm of rain, and "
                f"this storm has {storm.depth_mm:.3g} mm. Try its modified form"
            )


@dataclass(frozen=True)
class CoaxialDiagram(Losses):
    """The retention of an event, spread over its steps as a constant share (Annex A 3.2.1).

    Args:
        a: The mean of the seasonal term, in mm.
        b: Its swing, in mm.
        c: The weight of the base flow, per l/(s km²).
        d: The weight of the duration, per hour.
        e: The weight of the rain depth, per mm.
        month: That of the event, 1 to 12.
        base_flow_ls_km2: That before the event, in l/(s km²).
        largest_rain_mm: Of the events that it was fitted to. A larger storm gets a warning.
    """

    a: float
    b: float
    c: float
    d: float
    e: float
    _: KW_ONLY
    month: int
    base_flow_ls_km2: float
    largest_rain_mm: float = field(default=np.inf, compare=False)
    _dial = Dial("a", 5000, 0)

    def __post_init__(self) -> None:
        require_between("the coaxial diagram's A", self.a, 0)
        if not np.isfinite([self.b, self.c, self.d, self.e]).all():
            raise InputError("the coaxial diagram's B to E must be finite numbers")
        require_month(self.month)
        require_between("the base flow", self.base_flow_ls_km2, 0)

    @classmethod
    def fit(
        cls,
        *,
        rain_mm: ArrayLike,
        runoff_mm: ArrayLike,
        durations_h: ArrayLike,
        months: ArrayLike,
        base_flows_ls_km2: ArrayLike,
    ) -> "CoaxialDiagram":
        """Least squares on the retention of events, with one value an event in each argument.

        The result is set to their commonest month and median base flow; `dataclasses.replace` changes these.

        Args:
            rain_mm: The depth of each event's rain.
            runoff_mm: The depth of its direct runoff.
            durations_h: The hours of its rain.
            months: Its month, 1 to 12.
            base_flows_ls_km2: The base flow before it, in l/(s km²).
        """
        from scipy.optimize import least_squares

        named = {"the rain": rain_mm, "the runoff": runoff_mm, "the durations": durations_h}
        named |= {"the months": months, "the base flows": base_flows_ls_km2}
        columns = [amounts(name, values, at_least=_COAXIAL_PARAMETERS + 1) for name, values in named.items()]
        if len({len(column) for column in columns}) > 1:
            raise InputError("the lists of the events differ in length", "Give one value an event in each.")
        rain, runoff, hours, month, base_flow = columns
        for value in month:
            require_month(value)
        if len(wrong := np.flatnonzero(runoff >= rain)):
            raise InputError(f"event {wrong[0] + 1} retains none of its rain", "Check it, or leave it out.")
        if len(rain) < _ADVISED_EVENTS:
            cause = f"the coaxial diagram rests on {len(rain)} events"
            warn(cause, f"Use {_ADVISED_EVENTS} or more, of varied season, wetness and size.")

        def errors(parameters: FloatArray) -> FloatArray:
            return _retention_mm(parameters, rain, hours, month, base_flow) - (rain - runoff)

        typical = float(np.median(rain * (rain - runoff) / np.maximum(runoff, 0.01 * rain)))
        scale = np.array([typical, typical, *(1 / max(x.mean(), 1e-3) for x in (base_flow, hours, rain))])
        found = least_squares(
            errors, [typical, 0, 0, 0, 0], x_scale=scale, bounds=([0, *[-np.inf] * 4], np.inf)
        )
        if np.linalg.cond(found.jac * scale) > 1e6:
            cause = "the events do not fix all five parameters of the coaxial diagram"
            warn(cause, "Add events of other months, base flows, durations and depths.")
        return cls(
            *found.x.tolist(),
            month=int(np.bincount(month.astype(int)).argmax()),
            base_flow_ls_km2=float(np.median(base_flow)),
            largest_rain_mm=float(rain.max()),
        )

    def retention_mm(self, rain_mm: float, duration_h: float) -> float:
        """The rain that does not run off, as the formula gives it.

        Args:
            rain_mm: The depth of the event's rain.
            duration_h: Its hours.
        """
        parameters = np.array([self.a, self.b, self.c, self.d, self.e])
        return float(_retention_mm(parameters, rain_mm, duration_h, self.month, self.base_flow_ls_km2))

    def effective_mm(self, storm: Storm) -> FloatArray:
        if storm.depth_mm == 0:
            return np.zeros(len(storm.rain_mm))
        return storm.rain_mm * max(
            1 - self.retention_mm(storm.depth_mm, storm.duration_h) / storm.depth_mm, 0
        )

    def _warnings(self, storm: Storm) -> Iterator[str]:
        if storm.depth_mm > self.largest_rain_mm:
            yield f"{storm.label} exceeds the {self.largest_rain_mm:.3g} mm behind the coaxial diagram"
        if storm.depth_mm and not 0 < self.retention_mm(storm.depth_mm, storm.duration_h) < storm.depth_mm:
            yield f"the coaxial diagram retains all or nothing of {storm.label}, so it is outside its range"


def _retention_mm(
    parameters: FloatArray,
    rain: FloatArray | float,
    hours: FloatArray | float,
    month: FloatArray | float,
    base_flow: FloatArray | float,
) -> FloatArray:
    a, b, c, d, e = parameters
    seasonal = np.maximum(a + b * np.sin(np.pi / 6 * (month - 4)), 0)
    storage = seasonal * np.exp(np.clip(c * base_flow + d * hours, -50, 50))
    return rain * storage / (rain + np.exp(np.clip(e * rain, -50, 50)) * storage)
