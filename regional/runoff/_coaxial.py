"""The coaxial diagram: a gauged catchment's retention from season, wetness and rain."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, warn
from regional._types import FloatArray
from regional.runoff._limits import amounts, require_between, require_month
from regional.runoff._losses import Dial, Losses
from regional.runoff._storms import Storm

_PARAMETERS = 5
_ADVISED_EVENTS = 20


@dataclass(frozen=True)
class CoaxialDiagram(Losses):
    """The retention of an event, spread over its steps as a constant share.

    `a` and `b` are the mean and the seasonal swing in mm. `c`, `d` and `e` weigh the base flow, the duration
    and the depth. `month` and `base_flow_ls_km2` describe the event that the diagram is read for.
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
    """Of the events that it was fitted to."""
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
        """
        from scipy.optimize import least_squares

        named = {"the rain": rain_mm, "the runoff": runoff_mm, "the durations": durations_h}
        named |= {"the months": months, "the base flows": base_flows_ls_km2}
        columns = [amounts(name, values, at_least=_PARAMETERS + 1) for name, values in named.items()]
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
        """The rain that does not run off, as the formula gives it."""
        parameters = np.array([self.a, self.b, self.c, self.d, self.e])
        return float(_retention_mm(parameters, rain_mm, duration_h, self.month, self.base_flow_ls_km2))

    def effective_mm(self, storm: Storm) -> FloatArray:
        """The rain of each step that runs off."""
        if storm.depth_mm == 0:
            return np.zeros(len(storm.rain_mm))
        return storm.rain_mm * max(
            1 - self.retention_mm(storm.depth_mm, storm.duration_h) / storm.depth_mm, 0
        )

    def _doubts(self, storm: Storm) -> Iterator[str]:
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
