"""Envelope curves of the largest floods, and the old formulas that grew out of them (Guideline 5.2.2).

None of them has a return period. They are rough comparisons, not design values.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._errors import InputError, some_of
from regional._types import FloatArray
from regional.methods._area_factor import require_exponent
from regional.methods._sizes import GF_EXPONENT

_COLUMNS = ["area_km2", "discharge_m3s"]


@dataclass(frozen=True)
class PowerLaw:
    """A discharge in m³/s as coefficient × A^exponent, for an area A in km². Call it with areas.

    >>> float(PowerLaw.wundt()(100).round(1)), float(PowerLaw.hofbauer(0.5)(32).round(1))
    (218.7, 240.0)
    """

    name: str
    """Its label in texts and figures."""
    coefficient: float
    """The discharge of 1 km², in m³/s."""
    exponent: float
    """That of the area."""

    @classmethod
    def wundt(cls) -> Self:
        """Wundt's 90 % formula 13.8 A^0.6 (Guideline, equation 5.2), with no return period."""
        return cls("Wundt (rough comparison)", 13.8, 0.6)

    @classmethod
    def hofbauer(cls, alpha: float, *, exponent: float = 0.6) -> Self:
        """Hofbauer's 60 α A^0.6 (Guideline, equation 5.3), a rough comparison with no return period.

        Args:
            alpha: The coefficient of the kind of land, above 0.
            exponent: That of the area; by default the Guideline's.
        """
        if not alpha > 0:
            raise InputError(f"Hofbauer's coefficient is {alpha}", "Give one above 0.")
        return cls(f"Hofbauer, alpha {alpha:g} (rough comparison)", 60 * alpha, exponent)

    def __call__(self, area_km2: ArrayLike) -> FloatArray:
        """The discharge in m³/s.

        Args:
            area_km2: One catchment area or several.
        """
        return self.coefficient * np.asarray(area_km2, float) ** self.exponent

    def __str__(self) -> str:
        return f"{self.name}: Q = {self.coefficient:.4g} * A^{self.exponent:.3g}"


@dataclass(frozen=True, eq=False)
class Envelope:
    """The lowest `curve` that no flood exceeds. `floods` gives each flood's `share_of_envelope`.

    >>> floods = pd.DataFrame({"area_km2": [4, 100], "discharge_m3s": [10, 40]})
    >>> print(Envelope.fit(floods, exponent=0.5).curve)
    Envelope: Q = 5 * A^0.5
    """

    curve: PowerLaw
    floods: pd.DataFrame

    @classmethod
    def fit(cls, floods: pd.DataFrame, *, exponent: float | Literal["fitted"] = GF_EXPONENT) -> Self:
        """The envelope of some floods.

        Args:
            floods: A table with the columns `area_km2` and `discharge_m3s`.
            exponent: That of the area. `fitted` gives the smallest mean gap to the floods, in logarithms.
        """
        require_exponent(exponent)
        if lacking := [name for name in _COLUMNS if name not in floods]:
            raise InputError(f"the table of floods has no column {some_of(lacking)}")
        values = floods[_COLUMNS].to_numpy(float)
        if not len(values):
            raise InputError("an envelope needs at least one flood")
        if (wrong := ~(np.isfinite(values) & (values > 0)).all(axis=1)).any():
            raise InputError(f"the floods {some_of(floods.index[wrong])} lack a positive area or discharge")
        area, discharge = np.log(values).T
        slope = _tightest_slope(area, discharge) if exponent == "fitted" else exponent
        curve = PowerLaw("Envelope", float(np.exp(discharge - slope * area).max()), slope)
        table = floods.assign(share_of_envelope=values[:, 1] / curve(values[:, 0]))
        return cls(curve, table.sort_values("share_of_envelope", ascending=False, kind="stable"))


def _tightest_slope(area: FloatArray, discharge: FloatArray) -> float:
    from scipy.optimize import linprog

    if np.ptp(area) < 1e-9:
        raise InputError(
            "the envelope's exponent cannot be fitted to floods of one area", "Give the exponent."
        )
    # The mean gap is the line's height at the mean area, less a constant.
    below = -np.column_stack([np.ones(len(area)), area - area.mean()])
    return float(linprog([1, 0], below, -discharge, bounds=(None, None)).x[1])
