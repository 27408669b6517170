"""Many catchments a batch at a time, so that memory does not grow with them and all cores can work."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from regional._workers import spread_locally
from regional.catchments._catchments import Catchments
from regional.methods._estimator import FloodEstimates

_BATCH = 8192
_Result = TypeVar("_Result")


def of_batches(function: Callable[[Catchments], _Result], catchments: Catchments) -> list[_Result]:
    """The function's result for each run of catchments, in their order."""
    if len(catchments) <= _BATCH:
        return [function(catchments)]
    runs = np.array_split(np.arange(len(catchments)), -(-len(catchments) // _BATCH))
    return spread_locally(function, map(catchments.take, runs))


def estimate_in_batches(
    estimate: Callable[[Catchments], FloodEstimates], catchments: Catchments
) -> FloodEstimates:
    """The estimates of all batches as one."""
    parts = of_batches(estimate, catchments)
    return replace(
        parts[0],
        ids=catchments.ids,
        floods=np.concatenate([part.floods for part in parts]),
        lower=np.concatenate([part.lower for part in parts]),
        upper=np.concatenate([part.upper for part in parts]),
        flags={word: np.concatenate([part.flags[word] for part in parts]) for word in parts[0].flags},
    )
