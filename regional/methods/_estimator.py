"""The one shape that every regional method has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from regional._errors import InputError
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._catchments import Catchments
from regional.methods._gauged import GaugedCatchments


def quantile_name(return_period: float) -> str:
    """The field of a return period.

    >>> quantile_name(100), quantile_name(2.33)
    ('hq100', 'hq2_33')
    """
    return "hq" + np.format_float_positional(return_period, trim="-").replace(".", "_")


@dataclass(frozen=True, eq=False)
class FloodEstimates:
    """Floods in m³/s with intervals for their true values, one row a catchment.

    `floods`, `lower` and `upper` hold MHQ in their first column and then one column for each return period.
    `flags` maps a word to the catchments that it applies to.
    """

    ids: pd.Index
    method: str
    return_periods: tuple[float, ...]
    confidence: float
    floods: FloatArray
    lower: FloatArray
    upper: FloatArray
    flags: Mapping[str, BoolArray] = field(default_factory=dict)

    def take(self, rows: IntArray | BoolArray) -> "FloodEstimates":
        """Some of the catchments, by position or by mask."""
        return replace(
            self,
            ids=self.ids[rows],
            floods=self.floods[rows],
            lower=self.lower[rows],
            upper=self.upper[rows],
            flags={word: applies[rows] for word, applies in self.flags.items()},
        )

    def to_frame(self) -> pd.DataFrame:
        """The fields `mhq`, `mhq_lo`, `mhq_hi`, `hq2`, `hq2_lo` and so on, indexed by id."""
        names = ["mhq", *map(quantile_name, self.return_periods)]
        parts = {"": self.floods, "_lo": self.lower, "_hi": self.upper}
        fields = {name + end: part[:, i] for i, name in enumerate(names) for end, part in parts.items()}
        return pd.DataFrame(fields, index=self.ids)


@dataclass(kw_only=True, eq=False)
class RegionalMethod(ABC):
    """Carries floods from gauged to ungauged catchments.

    The fields are the settings. `fit` learns from the gauges and stores what it learnt in attributes that end
    in an underscore; `dataclasses.replace(method)` is an unfitted copy.
    """

    name: ClassVar[str]
    fewest_gauges: ClassVar[int] = 3

    confidence: float = 0.8
    seed: int = 0
    _all_gauges: Catchments | None = field(default=None, init=False, repr=False)
    """In a validation fold, the gauges that the fitted ones are some of."""

    def fit(self, gauged: GaugedCatchments) -> Self:
        """Learn from the gauges, for the return periods that they bring."""
        if not 0 < self.confidence < 1:
            raise InputError(f"confidence is {self.confidence}", "Give a share between 0 and 1, such as 0.8.")
        if len(gauged) < self.fewest_gauges:
            raise InputError(
                f"the method '{self.name}' needs at least {self.fewest_gauges} usable gauges, "
                f"but has {len(gauged)}",
                "Add gauges from around the region, or mend those that were left out.",
            )
        self.gauged_ = gauged
        self._fit(gauged)
        return self

    def predict(self, catchments: Catchments) -> FloodEstimates:
        """Estimate the floods of any catchments."""
        self._require_fit()
        return self._predict(catchments)

    def leave_one_out(self) -> FloodEstimates | None:
        """Each gauge from the others with the fitted parameters kept, or None if there is no shortcut."""
        return None

    @abstractmethod
    def describe(self) -> str:
        """The fitted model in a few lines that can go into a report."""

    @abstractmethod
    def _fit(self, gauged: GaugedCatchments) -> None: ...

    @abstractmethod
    def _predict(self, catchments: Catchments) -> FloodEstimates: ...

    def _require_fit(self) -> None:
        if not hasattr(self, "gauged_"):
            raise RuntimeError(f"Call fit before using the method '{self.name}'.")

    def _estimates(
        self,
        catchments: Catchments,
        floods: FloatArray,
        lower: FloatArray,
        upper: FloatArray,
        flags: Mapping[str, BoolArray] | None = None,
    ) -> FloodEstimates:
        periods = self.gauged_.return_periods
        return FloodEstimates(
            catchments.ids, self.name, periods, self.confidence, floods, lower, upper, flags or {}
        )


def refitted(method: RegionalMethod, rows: IntArray) -> RegionalMethod:
    """A copy of a fitted method, fitted anew to some of its gauges."""
    twin = replace(method)
    twin._all_gauges = method.gauged_.catchments
    return twin.fit(method.gauged_.take(rows))
