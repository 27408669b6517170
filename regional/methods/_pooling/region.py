"""The table of sites that feeds the tests, the growth curve and its bounds."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import LMoments, sample_l_moments
from regional.methods._pooling.growth import Index, growth_factors
from regional.methods._pooling.heterogeneity import RegionTests, assess_region

_FEWEST_YEARS = 5
RATIOS = ("l_cv", "t3", "t4", "t5")


@dataclass(frozen=True, eq=False)
class Region:
    """Sites with their record lengths and L-moment ratios: L-CV, L-skewness, L-kurtosis and the fifth.

    >>> region = Region.from_maxima(study.gauged.maxima)
    >>> region.assess(simulations=100).heterogeneity.shape
    (3,)
    """

    ids: pd.Index
    years: IntArray
    l_cv: FloatArray
    t3: FloatArray
    t4: FloatArray
    t5: FloatArray

    def __post_init__(self) -> None:
        if not len(self):
            raise InputError("a region needs at least one site")
        if (short := ~(self.years >= _FEWEST_YEARS)).any():
            cause = f"the sites {some_of(self.ids[short])} have fewer than {_FEWEST_YEARS} annual maxima"
            raise InputError(cause, "Leave them out.")
        # Short samples can reach beyond the limits that hold for distributions.
        possible = (self.l_cv > 0) & (self.l_cv <= 1 + 1e-9) & np.isfinite(self.t3 + self.t4)
        if not possible.all():
            raise InputError(
                f"the sites {some_of(self.ids[~possible])} have no usable L-moment ratios",
                "The L-CV must lie between 0 and 1, so a record cannot be constant or negative.",
            )

    @classmethod
    def from_maxima(cls, maxima: pd.DataFrame) -> Self:
        """From annual maxima with one row a site, and NaN in years with no value."""
        moments = sample_l_moments(maxima.to_numpy(float))
        years = maxima.notna().sum(axis=1).to_numpy(np.int64)
        return cls(maxima.index, years, moments.l_cv, moments.t3, moments.t4, moments.t5)

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        """From the columns `years`, `l_cv`, `t3`, `t4` and, if known, `t5`. The index holds the ids."""
        if lacking := [name for name in ("years", *RATIOS[:3]) if name not in table]:
            raise InputError(f"the table of sites has no column {some_of(lacking)}")
        ratios = table.reindex(columns=RATIOS).to_numpy(float).T
        return cls(table.index, table["years"].fillna(0).to_numpy(np.int64), *ratios)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def ratios(self) -> FloatArray:
        """L-CV, t3, t4 and t5, one row a site."""
        return np.column_stack([self.l_cv, self.t3, self.t4, self.t5])

    def take(self, rows: IntArray | BoolArray) -> Self:
        """Some of the sites, by position or by mask."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def average(self) -> LMoments:
        """The regional L-moments for a mean of 1, with the sites weighted by their record lengths."""
        return LMoments(1.0, *np.average(self.ratios, axis=0, weights=self.years))

    def assess(self, *, simulations: int = 500, seed: int = 0) -> RegionTests:
        """Hosking and Wallis's discordancy D, heterogeneity H and goodness of fit Z."""
        return assess_region(self, simulations, seed)

    def growth_factors(
        self, return_periods: ArrayLike, *, distribution: str = "gev", index: Index = "mean"
    ) -> FloatArray:
        """The floods of these return periods of the annual series, over the `mean` or the `median` flood.

        >>> table = pd.DataFrame({"years": [30, 50], "l_cv": 0.2, "t3": 0.2, "t4": 0.2})
        >>> Region.from_table(table).growth_factors([2, 100], distribution="glo", index="median").round(3)
        array([1.   , 2.507])
        """
        factors = growth_factors(self.average(), return_periods, distribution=distribution, index=index)
        if np.isnan(factors).any():
            raise InputError(
                f"the distribution '{distribution}' has no growth factors for this region",
                "Choose another, such as glo, and return periods above 1.",
            )
        return factors
