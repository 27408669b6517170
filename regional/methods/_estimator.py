"""The one shape that every regional method has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from regional._errors import InputError, held_warnings
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._gauged import GaugedCatchments

_MOST_MODELS = 4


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

    @classmethod
    def _joined(cls, parts: Sequence["FloodEstimates"]) -> "FloodEstimates":
        """The rows of several estimates of one method, one after the other."""
        words = dict.fromkeys(word for part in parts for word in part.flags)
        return replace(
            parts[0],
            ids=parts[0].ids.append([part.ids for part in parts[1:]]),
            floods=np.concatenate([part.floods for part in parts]),
            lower=np.concatenate([part.lower for part in parts]),
            upper=np.concatenate([part.upper for part in parts]),
            flags={
                word: np.concatenate([part.flags.get(word, np.zeros(len(part.ids), bool)) for part in parts])
                for word in words
            },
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
    _without: dict[frozenset[str], "RegionalMethod"] = field(default_factory=dict, init=False, repr=False)
    """The same method, fitted without some attributes."""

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
        self.gauged_, self._without = gauged, {}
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

    def _settings_without(self, attributes: frozenset[str]) -> Self:
        """An unfitted copy whose settings do not name these attributes."""
        return replace(self)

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


def models_for(method: RegionalMethod, targets: Catchments) -> list[tuple[RegionalMethod, IntArray]]:
    """Rows of the targets, each with the method as fitted to the attributes that they have.

    A guess at a missing attribute would spoil what the others tell, since their effects were fitted beside
    it. Of many combinations of gaps, the rarer ones share a model that needs none of their attributes.
    """
    names = np.array(method.gauged_.catchments.attributes)
    gaps = np.isnan(np.reshape([targets.column(name) for name in names], (len(names), len(targets)))).T
    if not gaps.any():
        return [(method, np.arange(len(targets)))]
    kinds, kind, count = np.unique(gaps, axis=0, return_inverse=True, return_counts=True)
    ranked = np.lexsort((-count, kinds.any(axis=1)))
    groups = [*ranked[: _MOST_MODELS - 1, None], ranked[_MOST_MODELS - 1 :]]
    return [
        (
            _fitted_without(method, frozenset(names[kinds[group].any(axis=0)].tolist())),
            np.flatnonzero(np.isin(kind, group)),
        )
        for group in groups
        if len(group)
    ]


def predict_with_gaps(method: RegionalMethod, targets: Catchments) -> FloodEstimates:
    """Each target's floods from its own of the `models_for` them."""
    models = models_for(method, targets)
    return in_order([model.predict(targets.take(rows)) for model, rows in models], models)


def in_order(
    parts: Sequence[FloodEstimates], models: Sequence[tuple[RegionalMethod, IntArray]]
) -> FloodEstimates:
    """The estimates of the `models_for` some targets as one, in the order of the targets."""
    return FloodEstimates._joined(parts).take(np.argsort(np.concatenate([rows for _, rows in models])))


def _fitted_without(method: RegionalMethod, attributes: frozenset[str]) -> RegionalMethod:
    if attributes and attributes not in method._without:
        gauged, twin = method.gauged_, method._settings_without(attributes)
        kept = tuple(name for name in gauged.catchments.attributes if name not in attributes)
        twin._all_gauges = method._all_gauges
        # The fit with all attributes has given the warnings already.
        with held_warnings():
            twin.fit(replace(gauged, catchments=replace(gauged.catchments, attributes=kept)))
        method._without[attributes] = twin
    return method._without[attributes] if attributes else method
