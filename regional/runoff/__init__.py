"""Design storms, losses, unit hydrographs, routing and retention basins. Times are in hours throughout.

>>> from regional import runoff
>>> model = runoff.CatchmentModel(10, runoff.CurveNumber(75), runoff.LinearCascade(3, 1))
>>> flood = model.flood(runoff.Storm.design(100, 2)).hydrograph
>>> round(flood.peak_m3s, 1), round(runoff.Translation(2).route(flood).time_to_peak_h - flood.time_to_peak_h)
(29.7, 2)
"""

from regional.runoff._basins import AdaptiveBasin, ConstantReleaseBasin, ScheduledBasin, UncontrolledBasin
from regional.runoff._catchment import CatchmentModel, rational_peak_m3s
from regional.runoff._coaxial import CoaxialDiagram
from regional.runoff._cross_section import CrossSection
from regional.runoff._design import calibrate, critical_storm, required_volumes_m3
from regional.runoff._events import Event
from regional.runoff._hydrograph import Hydrograph
from regional.runoff._losses import ConstantShare, CurveNumber, ExponentialShare, PhiIndex
from regional.runoff._lutz import LutzLosses, LutzUnitHydrograph
from regional.runoff._network import Network
from regional.runoff._rain_statistics import RainStatistics, areal_reduction
from regional.runoff._response import DoubleCascade, LinearCascade, UnitHydrograph
from regional.runoff._routing import (
    KalininMiljukov,
    Muskingum,
    ThresholdCascade,
    Translation,
    TranslationDiffusion,
)
from regional.runoff._storms import Storm
from regional.runoff._urban import UrbanArea

__all__ = [
    "AdaptiveBasin",
    "CatchmentModel",
    "CoaxialDiagram",
    "ConstantReleaseBasin",
    "ConstantShare",
    "CrossSection",
    "CurveNumber",
    "DoubleCascade",
    "Event",
    "ExponentialShare",
    "Hydrograph",
    "KalininMiljukov",
    "LinearCascade",
    "LutzLosses",
    "LutzUnitHydrograph",
    "Muskingum",
    "Network",
    "PhiIndex",
    "RainStatistics",
    "ScheduledBasin",
    "Storm",
    "ThresholdCascade",
    "Translation",
    "TranslationDiffusion",
    "UncontrolledBasin",
    "UnitHydrograph",
    "UrbanArea",
    "areal_reduction",
    "calibrate",
    "critical_storm",
    "rational_peak_m3s",
    "required_volumes_m3",
]
