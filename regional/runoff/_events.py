"""Observed floods, split into base flow and direct runoff."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray
from regional.runoff._hydrograph import Hydrograph
from regional.runoff._limits import require_positive, require_same_step
from regional.runoff._losses import ConstantShare, Losses
from regional.runoff._storms import Storm

MM_KM2_PER_M3S_H = 3.6
"""One m³/s for an hour is 3.6 mm on a km²."""


@dataclass(frozen=True, eq=False)
class Event:
    """A measured `storm` on `area_km2` and its `hydrograph`, from the same time 0, to fit a response to.

    The base flow is a straight line between the two values of `base_flow_m3s`, by default the first and the
    last discharge. `losses` spreads the runoff over the steps; its main parameter is set to match the volume.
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
