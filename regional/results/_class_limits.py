"""The classes that all maps share."""

import numpy as np

from regional._types import FloatArray

_ROUND_STEPS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8))
_MOST_CLASSES = 10


def class_limits(values: FloatArray) -> list[float]:
    """Round limits, evenly spaced in logarithms, that span all but the extreme values.

    >>> class_limits(np.array([0.4, 3.0, 80.0]))
    [0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0]
    """
    low, high = np.nanpercentile(values, [0.2, 99.95])
    decades = 10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.ceil(np.log10(high)) + 1)
    for steps in reversed(_ROUND_STEPS):
        ladder = np.outer(decades, steps).ravel()
        first, last = np.searchsorted(ladder, [low, high])
        if last - first <= _MOST_CLASSES:
            break
    limits = ladder[first:last] if last - first > 1 else ladder[first - 1 : last + 1]
    return [float(f"{limit:.3g}") for limit in limits]
