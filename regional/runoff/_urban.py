"""The runoff of a town through its sewers."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from regional._errors import InputError, suggest
from regional.runoff._basins import ConstantReleaseBasin, simulate
from regional.runoff._catchment import CatchmentModel
from regional.runoff._hydrograph import Hydrograph
from regional.runoff._limits import require_between, require_positive
from regional.runoff._losses import ConstantShare
from regional.runoff._response import Response
from regional.runoff._routing import Translation
from regional.runoff._storms import Storm

_SURPLUSES = ("stored", "overland")


@dataclass(frozen=True, eq=False)
class UrbanFlows:
    """Where a town's runoff goes: `onward` in the sewer, or to the river by the `relief` and `overland`."""

    onward: Hydrograph
    relief: Hydrograph
    overland: Hydrograph

    @property
    def to_river(self) -> Hydrograph:
        """The relief and the overland flow together."""
        return self.relief + self.overland


@dataclass(frozen=True)
class UrbanArea:
    """`sealed_area_km2` with a main sewer, an overflow and its relief to the river.

    After `initial_loss_mm`, the share `runoff_coefficient` of the rain runs off.
    Runoff above `sewer_capacity_m3s` is "stored" in the network, or runs "overland" to the river and passes
    the `response` a second time. At the overflow, `throttle_m3s` goes on and arrives after `onward_time_h`.
    The rest fills `overflow_basin_m3`, then leaves by the relief, which holds back what exceeds
    `relief_capacity_m3s`.
    """

    sealed_area_km2: float
    response: Response
    _: KW_ONLY
    initial_loss_mm: float = 1
    runoff_coefficient: float = 1
    sewer_capacity_m3s: float = math.inf
    surplus: Literal["stored", "overland"] = "stored"
    throttle_m3s: float = 0
    overflow_basin_m3: float = 0
    relief_capacity_m3s: float = math.inf
    onward_time_h: float = 0

    def __post_init__(self) -> None:
        self._land()
        require_positive("the capacity of the sewer", self.sewer_capacity_m3s, or_infinite=True)
        require_positive("the capacity of the relief", self.relief_capacity_m3s, or_infinite=True)
        require_between("the throttle's flow", self.throttle_m3s, 0)
        require_between("the volume of the overflow basin", self.overflow_basin_m3, 0)
        require_between("the onward travel time", self.onward_time_h, 0)
        if self.surplus not in _SURPLUSES:
            raise InputError(f"the surplus cannot be '{self.surplus}'", suggest(self.surplus, _SURPLUSES))
        if self.overflow_basin_m3 and not self.throttle_m3s:
            raise InputError("the overflow basin would never empty", "Give throttle_m3s.")

    def drain(self, storm: Storm, *, inflow: Hydrograph | None = None) -> UrbanFlows:
        """The flows from a storm. `inflow` joins the sewer just above the overflow."""
        step_h = storm.step_h
        sewer = self._land()._hydrograph(storm)
        onward = overland = Hydrograph(np.zeros(2), step_h)
        if self.surplus == "overland":
            carried = np.minimum(sewer.discharge_m3s, self.sewer_capacity_m3s)
            delayed = np.convolve(sewer.discharge_m3s - carried, self.response.ordinates(step_h))
            sewer, overland = Hydrograph(carried, step_h), Hydrograph(np.append(0, delayed), step_h)
        else:
            sewer = _throttled(sewer, self.sewer_capacity_m3s)
        if inflow is not None:
            sewer += inflow

        overflow = sewer
        if self.throttle_m3s:
            passed, overflow = self._split(sewer)
            onward = Translation(self.onward_time_h).route(passed)
        return UrbanFlows(onward, _throttled(overflow, self.relief_capacity_m3s), overland)

    def _land(self) -> CatchmentModel:
        losses = ConstantShare(self.runoff_coefficient, initial_loss_mm=self.initial_loss_mm)
        return CatchmentModel(self.sealed_area_km2, losses, self.response)

    def _split(self, sewer: Hydrograph) -> tuple[Hydrograph, Hydrograph]:
        """What the throttle passes, and what overflows."""
        if self.overflow_basin_m3:
            basin = simulate(ConstantReleaseBasin(self.throttle_m3s, volume_m3=self.overflow_basin_m3), sewer)
            total, spill = basin.outflow.discharge_m3s, basin.spill.discharge_m3s
        else:
            total, spill = sewer.discharge_m3s, np.maximum(sewer.discharge_m3s - self.throttle_m3s, 0)
        return Hydrograph(total - spill, sewer.step_h), Hydrograph(spill, sewer.step_h)


def _throttled(flow: Hydrograph, capacity_m3s: float) -> Hydrograph:
    return flow if flow.peak_m3s <= capacity_m3s else ConstantReleaseBasin(capacity_m3s).route(flow)
