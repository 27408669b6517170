"""Design storms, losses, unit hydrographs, routing and retention basins. Times are in hours throughout.

"Annex A" and "Guideline" are the sources that the manual's page on hydrograph methods names.

>>> from regional import runoff
>>> model = runoff.CatchmentModel(10, runoff.CurveNumber(75), runoff.LinearCascade(3, 1))
>>> flood = model.flood(runoff.Storm.design(100, 2)).hydrograph
>>> round(flood.peak_m3s, 1), round(runoff.Translation(2).route(flood).time_to_peak_h - flood.time_to_peak_h)
(29.7, 2)
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.runoff._basins import (
        ORIFICE_EXPONENT,
        AdaptiveBasin,
        Basin,
        ConstantReleaseBasin,
        Control,
        ScheduledBasin,
        UncontrolledBasin,
        required_volumes_m3,
        simulate_basin,
    )
    from regional.runoff._catchment import CatchmentModel, Flood, rational_peak_m3s, simulate_flood
    from regional.runoff._design import calibrate, critical_storm, highest_peak, worst
    from regional.runoff._hydrograph import (
        SECONDS_PER_HOUR,
        Hydrograph,
        held,
        require_between,
        require_positive,
    )
    from regional.runoff._losses import (
        CoaxialDiagram,
        ConstantShare,
        CurveNumber,
        ExponentialShare,
        Losses,
        PhiIndex,
        dial_of,
    )
    from regional.runoff._many_catchments import (
        ASSUMED_CN,
        LossCalibration,
        ManyCatchments,
        SearchedRain,
        calibrate_losses,
        calibrated_cn,
    )
    from regional.runoff._network import Network, UrbanArea
    from regional.runoff._recorded_floods import FEWEST_COMPANION_YEARS, companion_share, recorded_shape
    from regional.runoff._response import (
        DoubleCascade,
        Event,
        LinearCascade,
        Response,
        UnitHydrograph,
        efficiency,
        middle_half_h,
    )
    from regional.runoff._routing import (
        CrossSection,
        KalininMiljukov,
        Muskingum,
        Routing,
        ThresholdCascade,
        Translation,
        TranslationDiffusion,
    )
    from regional.runoff._storage import BasinOperation
    from regional.runoff._storms import (
        FARTHEST_EXTRAPOLATION,
        USUAL_SPAN_H,
        Pattern,
        RainStatistics,
        Storm,
        areal_reduction,
        duration_text,
        rain_gradex_mm,
        round_step,
    )
    from regional.runoff._ungauged import (
        ASSUMED_P1,
        DAMPED_BY_LAKES,
        DESIGN_MONTH,
        LAND_USES,
        SOIL_GROUPS,
        LandUse,
        LutzLosses,
        LutzUnitHydrograph,
        area_terms,
        catchment_means,
        mean_rise_time_h,
    )
    from regional.runoff._waves import WAVE_TOLERANCE, FloodWave, WaveShape, fit_wave, unsplit_means_m3s
else:
    __getattr__, __dir__ = on_first_use(__name__)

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
