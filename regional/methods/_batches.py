"""Many catchments a batch at a time, so that memory does not grow with them and all cores can work."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from regional._runtime import threaded_map
from regional.catchments import Catchments
from regional.methods._estimator import FloodEstimates

_BATCH = 8192
_Result = TypeVar("_Result")


def of_batches(function: Callable[[Catchments], _Result], catchments: Catchments) -> list[_Result]:
    """The function's result for each run of catchments, in their order."""
    if len(catchments) <= _BATCH:
        return [function(catchments)]
    runs = np.array_split(np.arange(len(catchments)), -(-len(catchments) // _BATCH))
    return threaded_map(function, map(catchments.take, runs))


def estimate_in_batches(
    estimate: Callable[[Catchments], FloodEstimates], catchments: Catchments
) -> FloodEstimates:
    """The estimates of all batches as one."""
    return FloodEstimates._joined(of_batches(estimate, catchments))
