"""The statistics engine: flood frequency analysis at one gauge, on NumPy arrays.

What a function returns is public as the type that it declares, such as `Fit` or `Distribution`.
"Guideline", "EXANTO" and "HQ-EX" are the sources that the manual's page on at-site methods names.

>>> from regional import atsite
>>> floods = [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120]
>>> atsite.fit(floods, "gev", "lmom").design_floods([2, 100]).discharge_m3s.round()
array([ 42., 192.])
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.atsite._analysis import (
        FLAG_SIGNIFICANCE,
        FloodOptions,
        GaugeAnalysis,
        Screening,
        analyse,
        change_of_unit,
        fit_samples,
        fit_warnings,
        fit_with_evidence,
        floods_of_fits,
        growing_fits,
        record_warnings,
    )
    from regional.atsite._checks import (
        autocorrelation,
        check_record,
        detrend,
        find_outliers,
        record_class,
        treat_outliers,
    )
    from regional.atsite._choices import ChoicesForAll, ChoicesForOne, GaugeChoices, Period
    from regional.atsite._compound_fits import SeasonalFit, fit_piecewise, mix_seasons
    from regional.atsite._corrections import Corrections, RatingError, YearCorrection
    from regional.atsite._distributions.base import Distribution
    from regional.atsite._distributions.catalogue import (
        ESTIMATORS,
        EXANTO_ESTIMATORS,
        EXANTO_FAMILIES,
        FAMILIES,
        HQEX_ESTIMATORS,
        HQEX_FAMILIES,
        family,
        hqex_parameters,
    )
    from regional.atsite._distributions.extreme_value import GeneralizedExtremeValue
    from regional.atsite._distributions.generalized import GeneralizedLogistic, Kappa
    from regional.atsite._durations import DAY_H, duration_maxima, shows_volumes, step_h
    from regional.atsite._evidence import LONGEST_RETURN_PERIOD, OutsideEstimate
    from regional.atsite._extreme_floods import (
        GRADEX_AT,
        GRADEX_FROM,
        gradex,
        gradex_estimate,
        kleeberg_schumann,
        return_period_of_multiple,
    )
    from regional.atsite._fit import (
        LIKELIHOOD_REPETITIONS,
        MAX_REPETITIONS,
        MIN_REPETITIONS,
        MIN_VALUES,
        Fit,
        choose,
        fit,
        fit_each,
        floods_without_warning,
        nonpositive_floods,
        obstacle,
    )
    from regional.atsite._goodness import (
        Criterion,
        FitDiagram,
        GoodnessOfFit,
        fit_diagram,
        goodness_of_fit,
        ranked,
    )
    from regional.atsite._historical_fit import HistoricalFit, fit_with_history
    from regional.atsite._history import HistoricalFlood, History, PerceptionThreshold
    from regional.atsite._intervals import DesignFloods, normal_score, with_errors
    from regional.atsite._joint_fit import JointFit
    from regional.atsite._moments import (
        LMoments,
        Moments,
        MomentTable,
        moment_table,
        sample_l_moments,
        sample_moments,
    )
    from regional.atsite._neighbours import DoubleMass, compare_years, double_mass, extend_record
    from regional.atsite._nonstationary import (
        Changing,
        FloodsOfYear,
        LifetimeRisk,
        NonstationaryFit,
        fit_nonstationary,
    )
    from regional.atsite._partial_series import RCurve, fit_partial_series, independent_peaks
    from regional.atsite._records import (
        MIN_COVERAGE,
        AnnualMaxima,
        DateArray,
        DischargeSeries,
        Kind,
        Season,
        Step,
        annual_maxima,
        check_coverage,
        maxima_of,
        seasonal_maxima,
    )
    from regional.atsite._return_periods import (
        annual_return_period,
        corrected_return_period,
        partial_return_period,
        plotting_positions,
        return_period_for_risk,
        risk,
    )
    from regional.atsite._samples import GaugeSample, Model, chosen_maxima, gauge_sample
    from regional.atsite._stacks import Numbers, blocks
    from regional.atsite._trends import trend_table
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "AnnualMaxima",
    "DischargeSeries",
    "Distribution",
    "Fit",
    "HistoricalFlood",
    "History",
    "LMoments",
    "Moments",
    "OutsideEstimate",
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
    "fit_nonstationary",
    "fit_partial_series",
    "fit_piecewise",
    "fit_with_evidence",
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
