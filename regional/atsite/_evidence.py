"""Estimates of a flood from outside the record, each with its range (Guideline 4.3 and 4.4)."""

from dataclasses import KW_ONLY, dataclass

from regional._errors import InputError

LONGEST_RETURN_PERIOD = 10_000


@dataclass(frozen=True)
class OutsideEstimate:
    """A flood as a rainfall-runoff study, GRADEX, a channel's capacity or a consultant gives it."""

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
        if not 0 < self.lower_m3s < self.discharge_m3s < self.upper_m3s:
            raise InputError(
                f"the range {self.lower_m3s:g} to {self.upper_m3s:g} does not hold {self.discharge_m3s:g}",
                "Give a positive lower_m3s below the value, and an upper_m3s above it.",
            )
