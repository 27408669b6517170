"""From a storm to the flood of one catchment."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from regional._errors import warn
from regional._types import FloatArray
from regional.runoff._hydrograph import Hydrograph, require_between, require_positive
from regional.runoff._losses import Losses
from regional.runoff._response import MM_KM2_PER_M3S_H, Response, direct_m3s, middle_half_h
from regional.runoff._storms import Storm

_BASE_FLOW_RISE = 0.5
_SHARE_AT_END = 0.999
_LARGEST_LUMPED_KM2 = 250
_LARGEST_RATIONAL_KM2 = 10
_TOLERATED_PEAK_LOSS = 0.03
_SUBSTEPS = 4


@dataclass(frozen=True, eq=False)
class Flood:
    """A `storm` on `area_km2` and its `hydrograph`.

    `effective_mm` is the rain of each step that runs off, and `response` the unit hydrograph that was used.
    """

    storm: Storm
    effective_mm: FloatArray
    response: Response
    hydrograph: Hydrograph
    area_km2: float

    @property
    def runoff_mm(self) -> float:
        """The depth of the direct runoff."""
        return float(self.effective_mm.sum())

    @property
    def runoff_coefficient(self) -> float:
        """The share of the rain that runs off."""
        return self.runoff_mm / self.storm.depth_mm if self.runoff_mm else 0.0

    @property
    def direct_volume_m3(self) -> float:
        """The flood's volume without the base flow."""
        return 1000 * self.runoff_mm * self.area_km2


@dataclass(frozen=True)
class CatchmentModel:
    """A catchment that turns storms into floods.

    Args:
        area_km2: Its area.
        losses: What does not run off, such as a `CurveNumber`.
        response: Its unit hydrograph, such as a `LinearCascade`.
        base_flow_ls_km2: In l/(s km²) before the flood. It rises by half in the course of the flood.

    >>> from regional.runoff import CurveNumber, LinearCascade
    >>> model = CatchmentModel(10, CurveNumber(75), LinearCascade(3, 1))
    >>> flood = model.flood(Storm.design(100, 2))
    >>> round(flood.hydrograph.peak_m3s, 1), round(flood.direct_volume_m3, -3)
    (29.7, 411000.0)
    """

    area_km2: float
    losses: Losses
    response: Response
    _: KW_ONLY
    base_flow_ls_km2: float = 0

    def __post_init__(self) -> None:
        require_positive("the area", self.area_km2)
        require_between("the base flow", self.base_flow_ls_km2, 0)

    def flood(self, storm: Storm) -> Flood:
        """The flood from a storm, with a warning for each method that is outside its range.

        Args:
            storm: The rain on the whole catchment. Its step is that of the flood.
        """
        flood = simulate_flood(self, storm)
        for message in self._warnings(flood):
            warn(message)
        return flood

    def _hydrograph(self, storm: Storm) -> Hydrograph:
        """Only the discharge, without the warnings: for trying many storms."""
        return simulate_flood(self, storm).hydrograph

    def _warnings(self, flood: Flood) -> Iterator[str]:
        storm = flood.storm
        yield from self.losses._warnings(storm)
        yield from self.response._warnings()
        if self.area_km2 > _LARGEST_LUMPED_KM2:
            yield (
                f"even rain and one unit hydrograph are a rough picture of {self.area_km2:.0f} km². "
                f"Above {_LARGEST_LUMPED_KM2} km², join sub-catchments into a network"
            )
        if flood.runoff_mm == 0:
            yield f"the losses take all of {storm.label}, so there is no flood"
        elif storm.step_h > middle_half_h(flood.response) / 4 and (
            (missed := _peak_missed(flood)) > _TOLERATED_PEAK_LOSS
        ):
            yield f"the step of {storm.step_h:g} h misses the peak by {missed:.0%}. Choose a shorter one"


def simulate_flood(model: CatchmentModel, storm: Storm) -> Flood:
    """As `CatchmentModel.flood`, without the warnings."""
    effective = model.losses.effective_mm(storm)
    response = model.response._for_event(storm, float(effective.sum()) / (storm.depth_mm or 1))
    direct = direct_m3s(effective, response.ordinates(storm.step_h), model.area_km2, storm.step_h)
    end = max(int(np.searchsorted(direct.cumsum(), _SHARE_AT_END * direct.sum())), len(effective))
    rise = 1 + _BASE_FLOW_RISE * np.minimum(np.arange(len(direct)) / end, 1)
    discharge = direct + rise * model.base_flow_ls_km2 * model.area_km2 / 1000
    return Flood(storm, effective, response, Hydrograph(discharge, storm.step_h), model.area_km2)


def _peak_missed(flood: Flood) -> float:
    """How much of the peak lies between the steps."""
    step_h = flood.storm.step_h
    coarse = np.convolve(flood.effective_mm, flood.response.ordinates(step_h))
    fine = np.convolve(flood.effective_mm.repeat(_SUBSTEPS), flood.response.ordinates(step_h / _SUBSTEPS))
    return float(1 - coarse.max() / fine.max())


def rational_peak_m3s(runoff_coefficient: float, intensity_mm_h: float, area_km2: float) -> float:
    """The peak in m³/s by the rational formula (Guideline, equation 6.5).

    Args:
        runoff_coefficient: From 0 to 1.
        intensity_mm_h: Of rain that lasts as long as the concentration time.
        area_km2: The catchment's area. Above 10 km² there is a warning.

    >>> rational_peak_m3s(0.5, 36, 2)
    10.0
    """
    require_between("the runoff coefficient", runoff_coefficient, 0, 1)
    require_between("the rain intensity", intensity_mm_h, 0)
    require_positive("the area", area_km2)
    if area_km2 > _LARGEST_RATIONAL_KM2:
        warn(f"the rational formula suits up to about {_LARGEST_RATIONAL_KM2} km², not {area_km2:.4g}")
    return runoff_coefficient * intensity_mm_h * area_km2 / MM_KM2_PER_M3S_H
