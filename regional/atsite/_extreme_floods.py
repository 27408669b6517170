"""Floods far beyond the record: GRADEX, Kleeberg and Schumann's rule, and multiples of HQ100."""

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.compound import Piecewise
from regional.atsite._distributions.pearson import Pearson3, wilson_hilferty, wilson_hilferty_cdf
from regional.atsite._evidence import OutsideEstimate
from regional.atsite._fit import fit
from regional.atsite._intervals import normal_score
from regional.atsite._moments import Moments
from regional.atsite._stacks import Numbers

GRADEX_FROM, GRADEX_AT = 10.0, 1000.0
"""The usual return periods: from which a catchment counts as saturated, and for which GRADEX speaks."""
# The 80 % range of the rise above saturation. The soil may go on taking up half of the further rain, while
# only a steeper rain or a sharper peak can give more than all of it.
_LESS_RISE, _MORE_RISE = 0.5, 0.25


def gradex(
    floods: Distribution,
    rain_maxima_mm: ArrayLike,
    *,
    duration_h: float,
    area_km2: float,
    peak_factor: float,
    saturated_from: float = 10.0,
) -> Distribution:
    """The flood distribution if, from some return period on, all further rain runs off (Guideline 3.8).

    The curve then rises on Gumbel paper as the rain does, which tends to an upper limit.

    Args:
        floods: The distribution fitted to the gauge's floods.
        rain_maxima_mm: At least 10 annual maxima of the catchment's rain, in mm.
        duration_h: The hours of that rain.
        area_km2: The catchment's area.
        peak_factor: The ratio of a flood's peak to its mean over that duration; 1 if the floods are means.
        saturated_from: The return period in years from which all further rain runs off.
    """
    if not (duration_h > 0 and area_km2 > 0 and peak_factor >= 1):
        raise InputError("GRADEX needs a duration and an area above 0, and a peak factor of at least 1")
    rain_mm = fit(rain_maxima_mm, "gumbel", "lmom").distribution.parameters["scale"]
    return Piecewise(
        floods, floods.flood(saturated_from), peak_factor * rain_mm * area_km2 / (3.6 * duration_h)
    )


def gradex_estimate(
    saturated_m3s: tuple[float, float, float],
    rain_gradex_mm: float,
    *,
    duration_h: float,
    area_km2: float,
    peak_factor: float,
    confidence: float,
    saturated_from: float = GRADEX_FROM,
    return_period: float = GRADEX_AT,
) -> OutsideEstimate:
    """GRADEX as evidence. `saturated_m3s` is the flood of `saturated_from` years, with its two limits."""
    if not (duration_h > 0 and area_km2 > 0 and peak_factor >= 1):
        raise InputError("GRADEX needs a duration and an area above 0, and a peak factor of at least 1")
    if not 1 < saturated_from < return_period:
        raise InputError(
            f"GRADEX starts at {saturated_from:g} years, so it cannot give HQ{return_period:g}",
            "Give a longer return period.",
        )
    start, lower, upper = saturated_m3s
    first, last = -np.log(-np.log1p(-1 / np.array([saturated_from, return_period])))
    rise = peak_factor * rain_gradex_mm * (last - first) * area_km2 / (3.6 * duration_h)
    wider = normal_score(confidence) / normal_score(0.8)
    down = np.hypot(start - lower, min(wider * _LESS_RISE, 1) * rise)
    up = np.hypot(upper - start, wider * _MORE_RISE * rise)
    floods = (float(start + rise + change) for change in (0, -down, up))
    return OutsideEstimate(return_period, *floods, confidence=confidence, source="GRADEX")


def kleeberg_schumann(moments: Moments, return_period: ArrayLike, *, max_skewness: float = 4.0) -> Numbers:
    """Floods that grow from HQ100 as under a Pearson III with a maximised skewness (HQ-EX 3.5.3).

    Args:
        moments: Those of the annual maxima.
        return_period: In years, from 100 on.
        max_skewness: HQ-EX uses 4, and 6 in regions whose samples often exceed that.

    >>> kleeberg_schumann(Moments(49.218, 32.156, 3.97), [250, 500]).round(1)
    array([237.9, 275.6])
    """
    if not ((np.asarray(return_period) >= 100).all() and 0 < max_skewness < 20):
        raise InputError(
            "Kleeberg and Schumann's rule needs periods from 100 years, and a skewness between 0 and 20"
        )
    steepest = Pearson3(0.0, 1.0, max_skewness)
    k100 = 2.3183 + 0.7725 * moments.skewness - 0.065 * moments.skewness**2
    return moments.mean + moments.deviation * k100 * steepest.flood(return_period) / steepest.flood(100)


@np.errstate(divide="ignore")
def return_period_of_multiple(floods: Distribution, factor: float, *, approximate: bool = False) -> Numbers:
    """The return period of a multiple of HQ100, as in Schumann's paper.

    Args:
        floods: The distribution of the annual maxima.
        factor: The multiple, such as 1.3.
        approximate: Read a Pearson III distribution by Wilson and Hilferty's formula, as Schumann does.

    >>> float(return_period_of_multiple(Pearson3(1, 0.5, 1.2), 1.3).round(1))
    843.1
    """
    if not factor > 0:
        raise InputError(f"The multiple of HQ100 must be above 0, not {factor:g}")
    if not approximate:
        return floods.return_period(factor * floods.flood([100]))[..., 0][()]
    if not isinstance(floods, Pearson3):
        raise InputError("Only the Pearson III distribution has an approximate form")
    flood = factor * (floods.mean + floods.deviation * wilson_hilferty(0.99, floods.skewness))
    return 1 / (1 - wilson_hilferty_cdf((flood - floods.mean) / floods.deviation, floods.skewness))
