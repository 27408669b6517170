"""Growth curves as L-moment ratios, which can be pooled without harm to a steady gauge.

The sampling variances of ln L-CV and of the L-skewness depend on the length of a record, and hardly on how
steady or flashy its river is. Those of growth factors do.
"""

from dataclasses import dataclass

import numpy as np

from regional._types import FloatArray, IntArray
from regional.atsite import GeneralizedExtremeValue, LMoments, corrected_return_period, sample_l_moments
from regional.methods._gauged import GaugedCatchments

VARIANCE_OF_VARIATION, VARIANCE_OF_SKEW = 0.5, 0.5
"""The sampling variances of `Ratios.variation` and `Ratios.skew`, times the years of a record."""
_SKEW_PER_VARIATION = 0.2
"""Skewness rises by about this with ln L-CV, among rivers and among samples of one river alike."""
_BIAS_OF_VARIATION, _BIAS_OF_SKEWNESS = 2, 7
"""In n years of a GEV with the L-skewness t, ln L-CV runs low by about 2 t / n, and t by 7 t² / n."""
_MOST_BIASED = 0.4
_USUAL_L_CV = 0.25
_SKEWNESS_RANGE = (-0.3, 0.75)
_LEAST_L_CV = 0.005
_LEAST_GROWTH = 0.02


@dataclass(frozen=True, eq=False)
class Ratios:
    """`variation` is ln L-CV, and `skew` is the L-skewness less what goes with that variation."""

    variation: FloatArray
    skew: FloatArray

    @classmethod
    def of_gauges(cls, gauged: GaugedCatchments, column: int, rows: IntArray) -> "Ratios":
        """The GEV with the skewness of each gauge's own fit that has its MHQ and its flood in `column`.

        For a GEV by L-moments these are the record's ratios. Gauges outside `rows` get the mean of those.
        """
        t3 = gauged.l_skewness
        if t3 is None:
            t3 = np.asarray(sample_l_moments(gauged.maxima.to_numpy(float)).t3)
        known = np.isin(np.arange(len(gauged)), rows) & np.isfinite(t3)
        t3 = np.clip(np.where(known, t3, t3[known].mean()), *_SKEWNESS_RANGE)
        rise = _rise(t3, gauged.return_periods)[:, column - 1]
        l_cv = (gauged.floods[:, column] / gauged.floods[:, 0] - 1) / rise
        variation = np.log(np.maximum(l_cv, _LEAST_L_CV))
        return cls(variation, t3 - _SKEW_PER_VARIATION * (variation - np.log(_USUAL_L_CV)))

    def unbiased(self, years: IntArray) -> "Ratios":
        """Samples mostly lack their largest floods, so their ratios run low, and pooling would keep that."""
        skewness = np.clip(self._t3, 0, _MOST_BIASED)
        variation, t3 = _BIAS_OF_VARIATION * skewness / years, _BIAS_OF_SKEWNESS * skewness**2 / years
        return Ratios(self.variation + variation, self.skew + t3 - _SKEW_PER_VARIATION * variation)

    @property
    def _t3(self) -> FloatArray:
        return np.clip(
            self.skew + _SKEW_PER_VARIATION * (self.variation - np.log(_USUAL_L_CV)), *_SKEWNESS_RANGE
        )

    def log_growth(self, return_periods: tuple[float, ...]) -> FloatArray:
        """ln(HQ / MHQ) of the GEV, for MHQ itself and each return period."""
        growth = 1 + np.exp(self.variation)[:, None] * _rise(self._t3, return_periods)
        return np.pad(np.log(np.maximum(growth, _LEAST_GROWTH)), ((0, 0), (1, 0)))

    def slopes(self, return_periods: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
        """The derivatives of `log_growth` by the variation and by the skew."""
        # Wide steps, since they are to carry errors of about that size.
        by_variation, by_skew = (
            Ratios(self.variation + across, self.skew + up).log_growth(return_periods)
            - Ratios(self.variation - across, self.skew - up).log_growth(return_periods)
            for across, up in ((0.1, 0), (0, 0.1))
        )
        return by_variation / 0.2, by_skew / 0.2


def _rise(t3: FloatArray, return_periods: tuple[float, ...]) -> FloatArray:
    """How many L-scales each quantile of a GEV lies above its mean."""
    periods = np.array(return_periods, float)
    if (periods <= 1).any():
        periods = corrected_return_period(periods)
    return np.asarray(GeneralizedExtremeValue.from_l_moments(LMoments(0.0, 1.0, t3)).flood(periods))
