"""Estimates of a flood from outside the record, each with its range (Guideline 4.3 and 4.4)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from regional._errors import InputError
from regional.atsite._intervals import normal_score
from regional.atsite._stacks import Numbers

LONGEST_RETURN_PERIOD = 10_000
# A wide range at a higher confidence would reach below zero.
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class OutsideEstimate:
    """A flood as a rainfall-runoff study, GRADEX, a channel's capacity or a consultant gives it.

    Each side of the range is half a normal distribution with its peak at the best estimate.
    """

    return_period: float
    """In years: over 1, and at most 10,000."""
    discharge_m3s: float
    """The best estimate."""
    lower_m3s: float
    """The lower end of its range."""
    upper_m3s: float
    """The upper end. A symmetric range is a normal distribution."""
    _: KW_ONLY
    confidence: float = 0.8
    """The probability that the range holds the true flood."""
    source: str = ""
    """Where the estimate comes from."""

    def __post_init__(self) -> None:
        if not 1 < self.return_period <= LONGEST_RETURN_PERIOD:
            raise InputError(
                f"the return period {self.return_period:g} is out of range",
                f"Give more than 1 and at most {LONGEST_RETURN_PERIOD:,} years.",
            )
        if not 0 < self.lower_m3s < self.discharge_m3s < self.upper_m3s < np.inf:
            raise InputError(
                f"the range {self.lower_m3s:g} to {self.upper_m3s:g} does not hold {self.discharge_m3s:g}",
                "Give a positive lower_m3s below the value, and an upper_m3s above it.",
            )
        if not 0 < self.confidence < 1:
            cause = f"the confidence must lie between 0 and 1, not {self.confidence:g}"
            raise InputError(cause, "Write 0.8 for 80 %.")

    def __str__(self) -> str:
        named = f" ({self.source})" if self.source else ""
        return f"HQ{self.return_period:g} of {self.lower_m3s:.5g} to {self.upper_m3s:.5g} m³/s{named}"

    def _range_at(self, confidence: float) -> tuple[float, float]:
        best, wider = self.discharge_m3s, normal_score(confidence) / normal_score(self.confidence)
        lower = max(best - wider * (best - self.lower_m3s), _LEAST_SHARE * self.lower_m3s)
        return lower, best + wider * (self.upper_m3s - best)

    def _log_likelihood(self, floods: Numbers) -> Numbers:
        best = self.discharge_m3s
        reach = np.where(floods < best, best - self.lower_m3s, self.upper_m3s - best)
        return -(((floods - best) * normal_score(self.confidence) / reach) ** 2) / 2
