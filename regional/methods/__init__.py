"""The regional methods, each with `fit(gauged)` and `predict(catchments)`.

>>> estimates = Regression().fit(study.gauged).predict(study.sites)
>>> estimates.to_frame().columns[:4].tolist()
['mhq', 'mhq_lo', 'mhq_hi', 'hq2']
"""

from regional.methods._area_factor import AreaFactor
from regional.methods._envelope import Envelope, PowerLaw
from regional.methods._estimator import FloodEstimates, RegionalMethod
from regional.methods._gauged import GaugedCatchments
from regional.methods._kriging.centroid_kriging import Kriging
from regional.methods._kriging.combined import Combined
from regional.methods._kriging.top_kriging import TopKriging, TopKrigingInterpolator
from regional.methods._kriging.variogram import Variogram
from regional.methods._pooling.group import PoolingGroup
from regional.methods._pooling.groups import Exclusion
from regional.methods._pooling.heterogeneity import RegionTests
from regional.methods._pooling.index_flood import IndexFlood
from regional.methods._pooling.influence import RegionOfInfluence
from regional.methods._pooling.partition import Clusters, FixedRegions
from regional.methods._pooling.region import Region
from regional.methods._pooling.similarity import Similarity
from regional.methods._regression.method import Regression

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
