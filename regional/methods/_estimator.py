"""The one shape that every regional method has, and its use for places that lack attributes."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self, TypeVar, get_args

import numpy as np
import pandas as pd

from regional._errors import InputError, held_warnings, suggest
from regional._runtime import threaded_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._estimates import DonorWeights, FloodEstimates
from regional.methods._gauged import GaugedCatchments
from regional.methods._neighbours import Neighbours

NAMED_METHODS: dict[str, type["RegionalMethod"]] = {}
"""Each subclass that has a name, by its module and class. So one that is defined anew replaces itself."""
_BATCH = 8192
_MOST_MODELS = 4
_MOST_DONORS = 5
_LEAST_WEIGHT = 0.001
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Folds:
    """The `gauges` of all folds of a validation, and any further `places` that they are asked for."""

    gauges: Catchments
    places: Catchments | None


@dataclass(kw_only=True, eq=False)
class RegionalMethod(ABC):
    """Carries floods from gauged to ungauged catchments.

    The fields are the settings. `fit` learns from the gauges and stores what it learnt in attributes that end
    in an underscore; `dataclasses.replace(method)` is an unfitted copy.

    A new method is a subclass with a `name`, `_fit` and `_predict`. Its name then serves wherever that of a
    built-in method does, and it runs only where it is named. Any fields of its own need defaults. A fitted
    method must pickle, and be safe to read from several threads.

    The example scales the gauges' median specific discharge, and takes its intervals from their scatter.

    >>> import numpy as np, regional
    >>> class SpecificDischarge(RegionalMethod):
    ...     name = "specific-discharge"
    ...
    ...     def _fit(self, gauged):
    ...         specific = gauged.floods / gauged.catchments.area_km2[:, None]
    ...         levels = 0.5, (1 - self.confidence) / 2, (1 + self.confidence) / 2
    ...         self.specific_ = np.quantile(specific, levels, axis=0)
    ...
    ...     def _predict(self, catchments):
    ...         floods, lower, upper = self.specific_[:, None] * catchments.area_km2[:, None]
    ...         return self._estimates(catchments, floods, lower, upper)
    >>> regional.validate("sample_data", methods="specific-discharge", schemes="k-fold", folds=3)
    <Validation of specific-discharge by k-fold>
    """

    name: ClassVar[str]
    """What a study file calls it: letters, digits and hyphens."""
    fewest_gauges: ClassVar[int] = 3
    knows_losses: ClassVar[bool] = False
    """Whether it has `_predict_with_losses`, so that its leave-one-out can be balanced along the rivers."""
    _batched: ClassVar[bool] = True
    """Whether `_predict` gets many catchments a batch at a time, which spares memory and uses all cores."""

    confidence: float = 0.8
    """The share of true floods that the intervals are to hold."""
    seed: int = 0
    """Of any simulations."""
    _folds: Folds | None = field(default=None, init=False, repr=False)
    """In a fold of a validation, what it has in common with the others."""
    _without: dict[frozenset[str], Self] = field(default_factory=dict, init=False, repr=False)
    """The same method, fitted without some attributes."""

    def __init_subclass__(cls) -> None:
        own = set(vars(cls))
        if "name" in own:
            if not re.fullmatch(r"[A-Za-z][\w-]*", cls.name, re.ASCII):
                raise InputError(f"a method cannot be named {cls.name!r}", "Use letters, digits and hyphens.")
            NAMED_METHODS[f"{cls.__module__}.{cls.__qualname__}"] = cls
        if own & {"predict", "_predict"}:
            # The shortcuts of a parent would give the parent's floods.
            for shortcut in {"leave_one_out", "knows_losses", "_predict_with_donors"} - own:
                setattr(cls, shortcut, getattr(RegionalMethod, shortcut))

    def fit(self, gauged: GaugedCatchments) -> Self:
        """Learn from the gauges.

        Args:
            gauged: The gauges, whose return periods the estimates will have.
        """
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
        """Estimate MHQ and the flood of each return period, with their intervals.

        Args:
            catchments: Any catchments, gauged or not, with the attributes of the gauges.
        """
        self._require_fit()
        return FloodEstimates.joined(self._in_batches(self._predict, catchments))

    def leave_one_out(self) -> FloodEstimates | None:
        """Each gauge from the others with the fitted parameters kept, or None if there is no shortcut."""
        return None

    def describe(self) -> str:
        """The fitted model in a few lines that can go into a report."""
        self._require_fit()
        return f"The method '{self.name}', fitted to {len(self.gauged_)} gauges."

    @abstractmethod
    def _fit(self, gauged: GaugedCatchments) -> None:
        """Learn from the gauges, which are also `self.gauged_`.

        Args:
            gauged: Their catchments and floods.
        """

    @abstractmethod
    def _predict(self, catchments: Catchments) -> FloodEstimates:
        """The floods of some catchments, as `_estimates` packs them.

        Args:
            catchments: All that `predict` was asked for, or a batch of them.
        """

    def _donor_weights(self, catchments: Catchments, count: int) -> DonorWeights:
        """The `count` heaviest gauges of each catchment, in order. By default the nearest, unweighted."""
        rows, distance = Neighbours(self.gauged_.catchments.centroids_km).nearest(
            catchments.centroids_km, count
        )
        return DonorWeights.of(rows, np.where(np.isfinite(distance), np.nan, 0))

    def _predict_with_donors(self, catchments: Catchments, count: int) -> tuple[FloodEstimates, DonorWeights]:
        """For a method to override that finds both in one go."""
        batches = self._in_batches(lambda batch: (len(batch), self._donor_weights(batch, count)), catchments)
        return self.predict(catchments), DonorWeights.joined(*zip(*batches, strict=True))

    def _predict_with_losses(
        self, catchments: Catchments, target: IntArray, gauge: IntArray
    ) -> tuple[FloodEstimates, FloatArray, FloatArray]:
        """See `predict_with_losses`."""
        raise NotImplementedError

    def _in_batches(self, function: Callable[[Catchments], _Result], catchments: Catchments) -> list[_Result]:
        if len(catchments) <= _BATCH or not self._batched:
            return [function(catchments)]
        batches = np.array_split(np.arange(len(catchments)), -(-len(catchments) // _BATCH))
        return threaded_map(function, map(catchments.take, batches))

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
        """Pack what `_predict` has found.

        Args:
            catchments: Those that it was given.
            floods: In m³/s, with one row a catchment and the columns of the gauges' `floods`.
            lower, upper: The limits of the intervals, in the same layout.
            flags: For each flag, a mask of the catchments that have it.
        """
        periods = self.gauged_.return_periods
        return FloodEstimates(
            catchments.ids, self.name, periods, self.confidence, floods, lower, upper, flags or {}
        )


Method = TypeVar("Method", bound=RegionalMethod)


def require_choice(what: str, value: str, choices: object) -> None:
    """Refuse a setting that is not among those of a `Literal`."""
    if value not in get_args(choices):
        raise InputError(f"there is no {what} '{value}'", suggest(value, get_args(choices)))


def refitted(method: RegionalMethod, rows: IntArray, places: Catchments | None = None) -> RegionalMethod:
    """A copy of a fitted method, fitted anew to some of its gauges.

    `places` are those that all such copies will be asked for, so that they can share the work on geometry.
    """
    twin = replace(method)
    twin._folds = Folds(method.gauged_.catchments, places)
    return twin.fit(method.gauged_.take(rows))


def models_for(method: Method, targets: Catchments) -> list[tuple[Method, IntArray]]:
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
    if len(models) == 1:
        return models[0][0].predict(targets)
    return _in_order([model.predict(targets.take(rows)) for model, rows in models], models)


def predict_with_donors(method: RegionalMethod, targets: Catchments) -> tuple[FloodEstimates, pd.DataFrame]:
    """The same, and up to five rows for each `target_id` and its row `target`, the heaviest first.

    `weight` is a gauge's weight in ln MHQ where the growth curve has its own `growth_weight`, and else in
    ln HQ100. Under a regression it is the weight of the gauge's residual.
    """
    models, parts, tables, gauges = models_for(method, targets), [], [], method.gauged_.catchments
    for model, rows in models:
        estimates, donors = model._predict_with_donors(targets.take(rows), _MOST_DONORS)
        target = rows[donors.target]
        table = {
            "target_id": targets.ids[target],
            "target": target,
            "gauge_id": gauges.ids[donors.gauge],
            "distance_km": np.hypot(*(gauges.centroids_km[donors.gauge] - targets.centroids_km[target]).T),
            "weight": donors.weight,
            "growth_weight": donors.growth_weight,
        }
        slight = np.fmax(np.abs(donors.weight), np.abs(donors.growth_weight)) < _LEAST_WEIGHT
        parts.append(estimates)
        tables.append(pd.DataFrame(table)[~slight])
    return _in_order(parts, models), pd.concat(tables).sort_values("target", kind="stable", ignore_index=True)


def predict_with_losses(
    method: RegionalMethod, targets: Catchments, target: IntArray, gauge: IntArray
) -> tuple[FloodEstimates, FloatArray, FloatArray]:
    """`predict_with_gaps`, and for each pair of rows what the `target` would lose without the `gauge`.

    That is first in its log floods. The second is the factor by which its intervals would widen.
    """
    models, parts = models_for(method, targets), []
    losses, widening = np.zeros((2, len(target), method.gauged_.floods.shape[1]))
    for model, rows in models:
        pairs = np.isin(target, rows)
        estimates, losses[pairs], widening[pairs] = model._predict_with_losses(
            targets.take(rows), np.searchsorted(rows, target[pairs]), gauge[pairs]
        )
        parts.append(estimates)
    return _in_order(parts, models), losses, widening


def _in_order(
    parts: Sequence[FloodEstimates], models: Sequence[tuple[RegionalMethod, IntArray]]
) -> FloodEstimates:
    """The estimates of the `models_for` some targets as one, in the order of the targets."""
    if len(parts) == 1:
        return parts[0]
    return FloodEstimates.joined(parts).take(np.argsort(np.concatenate([rows for _, rows in models])))


def _fitted_without(method: Method, attributes: frozenset[str]) -> Method:
    if attributes and attributes not in method._without:
        gauged, twin = method.gauged_, method._settings_without(attributes)
        kept = tuple(name for name in gauged.catchments.attributes if name not in attributes)
        twin._folds = method._folds
        # The fit with all attributes has given the warnings already.
        with held_warnings():
            twin.fit(replace(gauged, catchments=replace(gauged.catchments, attributes=kept)))
        method._without[attributes] = twin
    return method._without[attributes] if attributes else method
