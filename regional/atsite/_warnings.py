"""Reasons to distrust a record or a fit, as flag words with their explanations."""

import numpy as np

from regional._errors import some_of
from regional.atsite._checks import mann_kendall, pettitt
from regional.atsite._distributions.wakeby import Wakeby
from regional.atsite._fit import Fit, nonpositive_floods
from regional.atsite._intervals import DesignFloods
from regional.atsite._outliers import find_outliers
from regional.atsite._record import AnnualMaxima

# Strict, so that among hundreds of gauges few are flagged by chance.
_FLAG_SIGNIFICANCE = 0.01
_TOLERATED_FAILURES = 0.1
# The smallest step between two units, from m³/s to ft³/s, is 35.
_STEP_OF_UNITS, _FEWEST_YEARS_OF_A_UNIT = 15, 3


def record_warnings(record: AnnualMaxima) -> dict[str, str]:
    """What a user should know about a record that can be fitted, by flag word."""
    found = {}
    trend, jump = mann_kendall(record), pettitt(record)
    if trend.p_value < _FLAG_SIGNIFICANCE:
        direction = "rise" if trend.statistic > 0 else "fall"
        found["trend"] = f"the maxima {direction} over time (Mann-Kendall, p = {trend.p_value:.1g})"
    if jump.p_value < _FLAG_SIGNIFICANCE:
        found["jump"] = f"the maxima change their level before {jump.year} (Pettitt, p = {jump.p_value:.1g})"
    outliers = find_outliers(record, significance=_FLAG_SIGNIFICANCE)
    for side, mask in (("high", outliers.high), ("low", outliers.low)):
        if mask.any():
            found[f"{side}_outlier"] = f"the fit includes {side} outliers, in {some_of(record.years[mask])}"
    if record.kind == "mean":
        found["means_not_peaks"] = "the maxima are those of means, so the true peaks are higher"
    return found


def change_of_unit(record: AnnualMaxima) -> str:
    """Why the record's early and late years cannot be one sample. Empty for any other record."""
    record = record.take(record.discharge_m3s > 0)
    floods, ends = record.discharge_m3s, np.arange(len(record))
    ends = ends[(ends >= _FEWEST_YEARS_OF_A_UNIT) & (ends <= len(record) - _FEWEST_YEARS_OF_A_UNIT)]
    for logs in (np.log(floods), -np.log(floods)):
        gap = np.minimum.accumulate(logs[::-1])[::-1][ends] - np.maximum.accumulate(logs)[ends - 1]
        for end in ends[gap > np.log(2)]:
            early, late = np.median(floods[:end]), np.median(floods[end:])
            if max(early / late, late / early) > _STEP_OF_UNITS:
                return (
                    f"the floods are about {early:.3g} m³/s before {record.years[end]} and {late:.3g} from "
                    "then on, as after a change of unit; correct them, or choose a period"
                )
    return ""


def fit_warnings(fit: Fit, design: DesignFloods | None = None) -> dict[str, str]:
    """What a user should know about a fit that exists, by flag word."""
    found = {}
    bound = fit.distribution.quantile(1.0)
    if (above := np.unique(fit.values[fit.values > bound])).size:
        found["flood_above_bound"] = (
            f"its upper bound of {bound:.4g} m³/s lies below floods that occurred "
            f"({some_of((f'{value:g}' for value in above[::-1]), 3)})"
        )
    if isinstance(fit.distribution, Wakeby) and fit.distribution.is_pareto:
        found["pareto_fallback"] = "no Wakeby distribution has these L-moments, so it is a generalized Pareto"
    if design and (text := nonpositive_floods(design)):
        found["negative_flood"] = text
    if design and design.failed_share > _TOLERATED_FAILURES:
        found["unstable_fit"] = (
            f"{design.failed_share:.0%} of the bootstrap's samples have no fit, so the interval is "
            + ("left empty" if np.isnan(design.upper_m3s).all() else "doubtful")
        )
    return found
