"""Ways to hide gauges for validation. Each gives the fold of every gauge."""

import numpy as np
import pandas as pd

from regional._types import IntArray
from regional.catchments import OUTLET, Catchments, DrainageTree


def random_folds(gauges: Catchments, folds: int, seed: int) -> IntArray:
    """Deal the gauges out at random, so that every fold has catchments of all sizes."""
    by_size = np.lexsort((gauges.ids.astype(str), gauges.area_km2))
    rng = np.random.default_rng(seed)
    rounds = [rng.permutation(folds) for _ in range(0, len(gauges), folds)]
    fold = np.empty(len(gauges), np.int64)
    fold[by_size] = np.concatenate(rounds)[: len(gauges)]
    return fold


def river_folds(gauges: Catchments, names: pd.Series | None, folds: int) -> IntArray | None:
    """Hide whole rivers together, or give None where neither a tree nor names tell the rivers apart."""
    if gauges.tree is not None:
        rivers = _basins(gauges, most=max(2, -(-len(gauges) // folds)))
    elif names is not None and names.ne("").any():
        unnamed = "\0" + gauges.ids.astype(str).to_numpy(object)
        rivers = pd.factorize(names.str.casefold().where(names.ne(""), unnamed))[0]
    else:
        return None
    rivers = np.unique(rivers, return_inverse=True)[1]
    sizes, load = np.bincount(rivers), np.zeros(folds, np.int64)
    fold_of_river = np.empty(len(sizes), np.int64)
    for river in np.argsort(-sizes, kind="stable"):
        fold_of_river[river] = load.argmin()
        load[fold_of_river[river]] += sizes[river]
    return fold_of_river[rivers]


def _basins(gauges: Catchments, most: int) -> IntArray:
    """Each gauge joins the largest basin around it that holds at most `most` gauges.

    A gauge with more above it lies on a trunk river, and joins the other trunk gauges of its system.
    """
    assert gauges.tree is not None
    tree, unit, last = gauges.tree, gauges.unit, len(gauges) - 1
    count = tree.accumulate(np.bincount(unit, minlength=len(tree)))[unit].astype(np.int64)
    # A basin's rank tells its gauge too. Of several gauges at one place, the first ranks highest.
    trunk, rank = count > most, count * len(gauges) + last - np.arange(len(gauges))
    of_trunks, of_others = (_highest_below(tree, unit[kind], rank[kind])[unit] for kind in (trunk, ~trunk))
    return last - np.where(trunk, of_trunks, of_others) % len(gauges)


def _highest_below(tree: DrainageTree, units: IntArray, ranks: IntArray) -> IntArray:
    """For each unit, the highest rank from there to its outlet. Each round looks twice as far."""
    highest = np.zeros(len(tree), np.int64)
    np.maximum.at(highest, units, ranks)
    below = np.where(tree.downstream == OUTLET, np.arange(len(tree)), tree.downstream)
    for _ in range(len(tree).bit_length()):
        highest, below = np.maximum(highest, highest[below]), below[below]
    return highest
