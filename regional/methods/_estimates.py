"""What a regional method gives: floods with their intervals, and the gauges that they lean on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from regional._types import BoolArray, FloatArray, IntArray


def quantile_name(return_period: float) -> str:
    """The field of a return period.

    >>> quantile_name(100), quantile_name(2.33)
    ('hq100', 'hq2_33')
    """
    return "hq" + np.format_float_positional(return_period, trim="-").replace(".", "_")


def quantity_names(return_periods: tuple[float, ...]) -> list[str]:
    """The fields of the columns of an array of floods."""
    return ["mhq", *map(quantile_name, return_periods)]


def volume_names(return_periods: tuple[float, ...], duration_h: int) -> list[str]:
    """The fields of the mean discharges over a duration.

    >>> volume_names((100,), 24)
    ['mhq_24h', 'hq100_24h']
    """
    return [f"{name}_{duration_h}h" for name in quantity_names(return_periods)]


def in_order(means: FloatArray, peaks: FloatArray, durations_h: Sequence[int]) -> FloatArray:
    """Means that rise with the return period, stay under the peak, and fall while their volume grows.

    That holds for values and bounds alike. `means` has one stack like `peaks` for each duration.
    """
    means = means.copy()
    means[:, 1] = np.minimum(means[:, 1], means[:, 0])
    means[:, 2] = np.maximum(means[:, 2], means[:, 0])
    means[:, 1, :, 1:] = np.minimum.accumulate(means[:, 1, :, :0:-1], axis=-1)[..., ::-1]
    means[:, ::2, :, 1:] = np.maximum.accumulate(means[:, ::2, :, 1:], axis=-1)
    # The larger or smaller of two rising curves rises too, so the steps below keep the order above.
    means[0] = np.minimum(means[0], peaks)
    for longer in range(1, len(means)):
        shorter, share = means[longer - 1], durations_h[longer - 1] / durations_h[longer]
        means[longer] = np.clip(means[longer], share * shorter, shorter)
    return means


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
        """Some of the catchments.

        Args:
            rows: Their positions, or a mask.
        """
        return replace(
            self,
            ids=self.ids[rows],
            floods=self.floods[rows],
            lower=self.lower[rows],
            upper=self.upper[rows],
            flags={word: applies[rows] for word, applies in self.flags.items()},
        )

    def with_rows(self, rows: IntArray | BoolArray, new: "FloodEstimates") -> "FloodEstimates":
        """With the floods and intervals of `new` in some rows."""
        floods, lower, upper = self.floods.copy(), self.lower.copy(), self.upper.copy()
        floods[rows], lower[rows], upper[rows] = new.floods, new.lower, new.upper
        return replace(self, floods=floods, lower=lower, upper=upper)

    def with_floods(self, floods: FloatArray, narrowing: FloatArray | float = 1) -> "FloodEstimates":
        """The intervals move with their values, and their widths in logarithms are scaled by `narrowing`."""
        lower, upper = (floods * (bound / self.floods) ** narrowing for bound in (self.lower, self.upper))
        return replace(self, floods=floods, lower=lower, upper=upper)

    @classmethod
    def joined(cls, parts: Sequence["FloodEstimates"]) -> "FloodEstimates":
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
        names = quantity_names(self.return_periods)
        parts = {"": self.floods, "_lo": self.lower, "_hi": self.upper}
        fields = {name + end: part[:, i] for i, name in enumerate(names) for end, part in parts.items()}
        return pd.DataFrame(fields, index=self.ids)


@dataclass(frozen=True, eq=False)
class DonorWeights:
    """The say that gauges have in estimates: an entry for each pair of a target and a gauge, by their rows.

    `growth_weight` is NaN where the growth curve has no weights of its own.
    """

    target: IntArray
    gauge: IntArray
    weight: FloatArray
    growth_weight: FloatArray

    @classmethod
    def of(cls, gauges: IntArray, weights: FloatArray) -> "DonorWeights":
        """From arrays with one row a target, without the weights of zero."""
        target, place = np.nonzero(weights)
        return cls(target, gauges[target, place], weights[target, place], np.full(len(target), np.nan))

    @classmethod
    def joined(cls, sizes: Sequence[int], parts: Sequence["DonorWeights"]) -> "DonorWeights":
        """Those of batches with so many targets each, as one."""
        starts = np.cumsum(sizes) - sizes
        columns = [
            (p.target + at, p.gauge, p.weight, p.growth_weight) for p, at in zip(parts, starts, strict=True)
        ]
        return cls(*map(np.concatenate, zip(*columns, strict=True)))

    def heaviest(self, count: int) -> "DonorWeights":
        """The first entries of each target, in the order of both weights together."""
        size = np.abs(self.weight) + np.nan_to_num(self.growth_weight)
        order = np.lexsort((self.gauge, -size, self.target))
        target = self.target[order]
        kept = order[np.arange(len(order)) - np.searchsorted(target, target) < count]
        return DonorWeights(self.target[kept], self.gauge[kept], self.weight[kept], self.growth_weight[kept])
