"""Synthetic samples from a fitted distribution."""

from functools import lru_cache

import numpy as np
from scipy import special

from regional._types import FloatArray, IntArray
from regional.atsite._distributions.base import Distribution

_SCORES = np.linspace(-6, 6, 1201)


def simulate(distribution: Distribution, shape: tuple[int, int], rng: np.random.Generator) -> FloatArray:
    """Random values of one distribution. A quantile function that iterates is read from a fine table."""
    if distribution._has_quick_quantile:
        return distribution.sample(shape, rng)
    table = distribution.quantile(special.ndtr(_SCORES))
    position = (rng.standard_normal(shape).clip(-5.99, 5.99) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    cell = position.astype(np.intp)
    return table[cell] + (position - cell) * np.diff(table)[cell]


def resample(values: FloatArray, repetitions: int, rng: np.random.Generator) -> FloatArray:
    """Samples drawn from the values with replacement, one a row."""
    return values.take(_draws(len(values), repetitions, int(rng.integers(2**63))), mode="clip")


@lru_cache(maxsize=2)
def _draws(length: int, repetitions: int, seed: int) -> IntArray:
    """Records of one length draw the same positions from one seed, so the positions are kept."""
    return np.random.default_rng(seed).integers(length, size=(repetitions, length))
