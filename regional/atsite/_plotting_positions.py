"""Where observed floods stand on probability paper (Guideline 3.5.2, 3.14.1 and appendix 3)."""

from dataclasses import dataclass

import numpy as np

from regional._errors import InputError, suggest
from regional._types import BoolArray, FloatArray
from regional.atsite._history import Chronicle

# (i − a) / (n + b) for the i-th largest of n values.
FORMULAS = {
    "weibull": (0.0, 1.0),
    "chegodayev": (0.3, 0.4),
    "median": (0.3175, 0.365),
    "hosking": (0.35, 0.0),
    "blom": (0.375, 0.25),
    "cunnane": (0.4, 0.2),
    "gringorten": (0.44, 0.12),
    "hazen": (0.5, 0.0),
}


@dataclass(frozen=True, eq=False)
class PlottedFloods:
    """Floods from the largest down, each with the yearly probability of its `exceedance`.

    `lower_m3s` and `upper_m3s` differ from `discharge_m3s` where a flood `is_historical` and has bounds.
    """

    discharge_m3s: FloatArray
    exceedance: FloatArray
    is_historical: BoolArray
    lower_m3s: FloatArray
    upper_m3s: FloatArray

    @property
    def return_periods(self) -> FloatArray:
        """The empirical return periods."""
        return 1 / self.exceedance


def plotting_positions(length: int, formula: str = "weibull") -> FloatArray:
    """The exceedance probabilities of a sample's values, from the largest down.

    >>> plotting_positions(4, "hazen")
    array([0.125, 0.375, 0.625, 0.875])
    """
    if formula not in FORMULAS:
        raise InputError(f"There is no plotting position '{formula}'", suggest(formula, FORMULAS))
    a, b = FORMULAS[formula]
    return (np.arange(1, length + 1) - a) / (length + b)


def plotted_as_gauged(values: FloatArray, exceedance: FloatArray) -> PlottedFloods:
    """Measured floods in any order, with the probabilities of the largest first."""
    ordered = -np.sort(-values)
    return PlottedFloods(ordered, exceedance, np.zeros(len(values), bool), ordered, ordered)


def plotted_with_history(gauged: FloatArray, chronicle: Chronicle, formula: str) -> PlottedFloods:
    """Guideline (3.41) and (3.42), applied from the highest threshold down where there are several.

    A historical flood below its own threshold has no rank, and is placed between its neighbours in size.
    """
    sizes = np.concatenate([gauged, chronicle.sizes_m3s])
    seen_from = np.concatenate([np.zeros(len(gauged)), chronicle.seen_from_m3s])
    bounds = np.array([*zip(gauged, gauged, strict=True), *(flood.bounds_m3s for flood in chronicle.floods)])
    order = np.argsort(-sizes, kind="stable")
    sizes, years = sizes[order], len(gauged) + sum(chronicle.ungauged_years)

    exceedance, above = np.full(len(sizes), np.nan), 0.0
    *upper_bands, (lowest, _) = chronicle.bands(sizes, seen_from[order])
    for band, share in upper_bands:
        exceedance[band] = above + share * plotting_positions(int(band.sum()), formula)
        above += share
    count = int(lowest.sum())
    rest = max(round(years * (1 - above)), count)
    positions = plotting_positions(rest, formula)[:count]
    exceedance[lowest] = above + (1 - above) * positions * rest / max(count, 1)

    ranked = ~np.isnan(exceedance)
    known = dict(zip(sizes[ranked], exceedance[ranked], strict=True))
    if sizes[ranked][0] < chronicle.thresholds_m3s.max():
        # Floods that are larger than all with a rank still need a neighbour above.
        known[chronicle.thresholds_m3s.max()] = min(1 / (years + 1), exceedance[ranked][0])
    known_sizes, known_exceedance = np.array(sorted(known.items())).T
    exceedance[~ranked] = np.exp(np.interp(sizes[~ranked], known_sizes, np.log(known_exceedance)))
    return PlottedFloods(sizes, exceedance, order >= len(gauged), *bounds[order].T)
