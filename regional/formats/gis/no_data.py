"""Values that stand for no data in files that do not say so."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Anything beyond ±1e30 counts too.
_USUAL = np.array(
    [
        *(-99, -99.9, -99.99, -999, -999.9, -999.99, -8888, -9999, -9999.9, -99999, -999999),
        *(-32767, -32768, -2147483648, 9999, 32767, 65535, 99999),
    ],
    np.float32,
)
_LEAST_GAP = 0.15
_FEWEST_LEVELS = 3


def undeclared_no_data(values: NDArray[Any]) -> list[Any]:
    """The usual codes for no data among finite values, where they stand far from all the others.

    >>> [int(code) for code in undeclared_no_data(np.array([800, -9999, 900]))]
    [-9999]
    >>> undeclared_no_data(np.array([-99, -70]))
    []
    """
    codes = []
    for extreme in (np.min, np.max):
        while len(values):
            code = extreme(values)
            value = float(code)
            if abs(value) < 1e30 and np.float32(value) not in _USUAL:
                break
            others = values[values != code]
            if len(others) and abs(float(extreme(others)) - value) < abs(value) / 2 < 1e29:
                break
            codes.append(code)
            values = others
    return codes


def stands_apart(code: float, parts: Iterable[NDArray[np.floating[Any]]]) -> bool:
    """Whether a gap parts an extreme value from a range of others. A mask of two values has no such range."""
    lowest, highest, levels = np.inf, -np.inf, set[float]()
    for part in parts:
        others = part[(part != code) & ~np.isnan(part)]
        if not len(others):
            continue
        lowest, highest = min(lowest, float(others.min())), max(highest, float(others.max()))
        if max(lowest - code, code - highest) < _LEAST_GAP * (highest - lowest):
            return False
        if len(levels) < _FEWEST_LEVELS:
            levels |= set(np.unique(others)[:_FEWEST_LEVELS].tolist())
    return len(levels) >= _FEWEST_LEVELS
