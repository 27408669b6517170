"""The statistics engine: flood frequency analysis at one gauge, on NumPy arrays.

What a function returns is public as the type that it declares, such as `Fit` or `Distribution`.

>>> from regional import atsite
>>> floods = [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120]
>>> atsite.fit(floods, "gev", "lmom").design_floods([2, 100]).discharge_m3s.round()
array([ 42., 192.])
"""

from regional.atsite._checks import autocorrelation, check_record
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.catalogue import family
from regional.atsite._double_mass import double_mass
from regional.atsite._extension import extend_record
from regional.atsite._extreme_floods import gradex, kleeberg_schumann, return_period_of_multiple
from regional.atsite._fit import Fit, fit
from regional.atsite._goodness import goodness_of_fit
from regional.atsite._historical_fit import fit_with_history
from regional.atsite._history import HistoricalFlood, History, PerceptionThreshold
from regional.atsite._l_moments import LMoments, sample_l_moments
from regional.atsite._moments import Moments, sample_moments
from regional.atsite._outliers import find_outliers, treat_outliers
from regional.atsite._partial_fit import fit_partial_series
from regional.atsite._partial_series import independent_peaks
from regional.atsite._piecewise import fit_piecewise
from regional.atsite._record import AnnualMaxima
from regional.atsite._return_periods import (
    annual_return_period,
    partial_return_period,
    return_period_for_risk,
    risk,
)
from regional.atsite._seasonal_fit import mix_seasons
from regional.atsite._series import DischargeSeries, annual_maxima, seasonal_maxima
from regional.atsite._trend import detrend

__all__ = [
    "AnnualMaxima",
    "DischargeSeries",
    "Distribution",
    "Fit",
    "HistoricalFlood",
    "History",
    "LMoments",
    "Moments",
    "PerceptionThreshold",
    "annual_maxima",
    "annual_return_period",
    "autocorrelation",
    "check_record",
    "detrend",
    "double_mass",
    "extend_record",
    "family",
    "find_outliers",
    "fit",
    "fit_partial_series",
    "fit_piecewise",
    "fit_with_history",
    "goodness_of_fit",
    "gradex",
    "independent_peaks",
    "kleeberg_schumann",
    "mix_seasons",
    "partial_return_period",
    "return_period_for_risk",
    "return_period_of_multiple",
    "risk",
    "sample_l_moments",
    "sample_moments",
    "seasonal_maxima",
    "treat_outliers",
]
