"""The regional methods, each with `fit(gauged)` and `predict(catchments)`.

>>> from regional.methods import Regression
>>> estimates = Regression().fit(study.gauged).predict(study.sites)
>>> estimates.to_frame().columns[:4].tolist()
['mhq', 'mhq_lo', 'mhq_hi', 'hq2']
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.methods._applicability import (
        applicability_flags,
    )
    from regional.methods._area_factor import AreaFactor, require_exponent
    from regional.methods._envelope import Envelope, PowerLaw
    from regional.methods._estimates import (
        FloodEstimates,
        in_order,
        quantile_name,
        quantity_names,
        volume_names,
    )
    from regional.methods._estimator import (
        Method,
        RegionalMethod,
        models_for,
        predict_with_donors,
        predict_with_gaps,
        predict_with_losses,
        refitted,
    )
    from regional.methods._gauged import GaugedCatchments, with_borrowed_growth
    from regional.methods._intervals import rising_bounds, share_of_spread
    from regional.methods._kriging.combined import Combined
    from regional.methods._kriging.quantile_kriging import (
        Kriging,
        TopKriging,
        TopKrigingInterpolator,
        krige_surface,
    )
    from regional.methods._kriging.variogram import Variogram
    from regional.methods._neighbours import as_ungauged, same_places
    from regional.methods._pooling.group_review import PoolingGroup
    from regional.methods._pooling.groupings import (
        ALL_GAUGES,
        Clusters,
        FixedRegions,
        RegionOfInfluence,
        Weighting,
    )
    from regional.methods._pooling.groups import WHOLE_WEIGHT, Exclusion, Grouping
    from regional.methods._pooling.index_flood import IndexFlood, OwnRecord
    from regional.methods._pooling.region import Index, Region, RegionTests, growth_distribution
    from regional.methods._pooling.similarity import Similarity
    from regional.methods._reference_period import place_records, usual_period
    from regional.methods._regional_trend import Change, FieldTest, FloodIndex, field_test, flood_index
    from regional.methods._registry import ALWAYS_COMPARED, method_named
    from regional.methods._regression.design import Term
    from regional.methods._regression.fitting import LeastSquares
    from regional.methods._regression.method import DonorCorrelation, Regression
    from regional.methods._sizes import GF_EXPONENT, SIZE_CLASSES, SIZE_LIMITS_KM2, SMALL_CATCHMENT_KM2
    from regional.methods._volumes import (
        FEWEST_VOLUME_GAUGES,
        FloodShapes,
        PairedMaxima,
        ShapeModel,
        peak_ratio,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "AreaFactor",
    "Clusters",
    "Combined",
    "Envelope",
    "Exclusion",
    "FixedRegions",
    "FloodEstimates",
    "GaugedCatchments",
    "IndexFlood",
    "Kriging",
    "PoolingGroup",
    "PowerLaw",
    "Region",
    "RegionOfInfluence",
    "RegionTests",
    "RegionalMethod",
    "Regression",
    "Similarity",
    "TopKriging",
    "TopKrigingInterpolator",
    "Variogram",
]
