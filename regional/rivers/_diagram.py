"""Specific-discharge diagrams (Guideline 5.2.2)."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from regional._errors import InputError, suggest
from regional._language import number, tr
from regional._types import FloatArray
from regional.methods import GF_EXPONENT, Envelope
from regional.rivers._profile import labels_of

_VALUES = ["specific_l_s_km2", "lower_l_s_km2", "upper_l_s_km2"]
_COLUMNS = [
    "kind", "quantity", "id", "name", "area_km2", *_VALUES, "confidence", "largest_l_s_km2", "classed_by",
    "class", "gf100", "final_l_s_km2",
]  # fmt: skip
_FEWEST_FOR_A_LINE = 3
_MOST_CLASSES = 6
_MARGIN = 1.5
_ROUND_STEPS = ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5))
_MOST_ISOLINES = 8


def make_diagram(
    gauges: pd.DataFrame,
    sites: pd.DataFrame | None,
    quantity: str,
    confidence: float,
    classed_by: str = "",
    surveys: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """One `quantity`, such as "hq100", in l/(s km²) against the area, for some of the results' places.

    The `kind` of a row is gauge, site, survey, fitted line, envelope or isoline. Too few gauges give no line.
    A record too short for a fit appears only in the diagram of MHQ. `surveys` are surveyed floods, which the
    envelope covers too.
    """
    gauges = gauges.dropna(subset=f"local_{quantity}")
    if gauges.empty:
        cause = f"none of the chosen gauges has a record long enough for {quantity} of its own"
        raise InputError(cause, "Choose more gauges, or ask for mhq.")
    own = _specific(gauges, f"local_{quantity}")
    own["largest_l_s_km2"] = 1000 * gauges["largest_flood_m3s"] / gauges["area_km2"]
    own["final_l_s_km2"] = 1000 * gauges[quantity] / gauges["area_km2"]
    own["class"] = _classes(gauges, classed_by)
    places = _specific(gauges.iloc[:0] if sites is None else sites.dropna(subset=quantity), quantity)

    floods = pd.DataFrame({"area_km2": gauges["area_km2"], "discharge_m3s": gauges["largest_flood_m3s"]})
    surveyed = pd.DataFrame()
    if surveys is not None and len(surveys):
        floods = pd.concat([floods, surveys[floods.columns]], ignore_index=True)
        specific = 1000 * surveys["discharge_m3s"] / surveys["area_km2"]
        surveyed = surveys[["area_km2"]].assign(
            id=surveys["place_id"], name=surveys["place_id"], largest_l_s_km2=specific
        )
    areas = np.append(floods["area_km2"], places["area_km2"])
    ends = np.array([areas.min() / _MARGIN, areas.max() * _MARGIN])
    envelope = pd.DataFrame({"area_km2": ends, _VALUES[0]: 1000 * Envelope.fit(floods).curve(ends) / ends})
    factors = _round_factors(gauges["local_gf100"].to_numpy(float)) if quantity == "hq100" else np.empty(0)
    isolines = pd.DataFrame({"gf100": factors.repeat(2), "area_km2": np.tile(ends, len(factors))})
    isolines[_VALUES[0]] = 1000 * isolines["gf100"] * isolines["area_km2"] ** (GF_EXPONENT - 1)
    parts = {
        "gauge": own.rename_axis("id").reset_index(),
        "site": places.rename_axis("id").reset_index(),
        "survey": surveyed,
        "fitted line": _fitted_line(own, confidence),
        "envelope": envelope,
        "isoline": isolines,
    }
    table = pd.concat(
        [part.assign(kind=kind) for kind, part in parts.items() if len(part)], ignore_index=True
    )
    table = table.assign(quantity=quantity, confidence=confidence, classed_by=classed_by)
    return table.reindex(columns=_COLUMNS).astype({"class": own["class"].dtype})


def _specific(places: pd.DataFrame, field: str) -> pd.DataFrame:
    table = pd.DataFrame({"name": labels_of(places), "area_km2": places["area_km2"].astype(float)})
    for column, end in zip(_VALUES, ("", "_lo", "_hi"), strict=True):
        table[column] = 1000 * places[field + end].astype(float) / table["area_km2"]
    return table


def _fitted_line(gauges: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Least squares in logarithms, with the prediction interval, over the gauges' range of areas."""
    x, y = np.log(gauges[["area_km2", _VALUES[0]]].to_numpy(float)).T
    if len(x) < _FEWEST_FOR_A_LINE or np.ptp(x) < np.log(_MARGIN):
        return pd.DataFrame()
    slope, level = np.polyfit(x, y, 1)
    variance = np.sum((y - level - slope * x) ** 2) / (len(x) - 2)
    at = np.linspace(x.min(), x.max(), 25)
    leverage = (1 + (at - x.mean()) ** 2 / x.var()) / len(x)
    half = stdtrit(len(x) - 2, (1 + confidence) / 2) * np.sqrt(variance * (1 + leverage))
    middle = level + slope * at
    return pd.DataFrame(np.exp([at, middle, middle - half, middle + half]).T, columns=["area_km2", *_VALUES])


def _round_factors(gf100: FloatArray) -> FloatArray:
    """From the one below the smallest to the one above the largest."""
    for steps in _ROUND_STEPS:
        factors = np.outer(10.0 ** np.arange(-3, 4), steps).ravel().round(4)
        first, last = np.searchsorted(factors, [gf100.min(), gf100.max()])
        if last - first + 2 <= _MOST_ISOLINES:
            break
    return factors[max(first - 1, 0) : last + 1]


def _classes(gauges: pd.DataFrame, attribute: str) -> pd.Categorical:
    """Numbers fall into up to four classes of like size, and texts are classes as they stand."""
    if not attribute:
        return pd.Categorical([""] * len(gauges))
    values = column_of(gauges, attribute)
    values = values.mask(values.astype(str) == "")
    numbers = pd.to_numeric(values, errors="coerce")
    are_codes = numbers.nunique() < 2 or (numbers.nunique() <= _MOST_CLASSES and not (numbers % 1).any())
    if numbers.count() == values.count() and not are_codes:
        count = int(np.clip(len(numbers) // 5, 2, 4))
        limits = _rounded(np.unique(numbers.quantile(np.arange(1, count) / count)), numbers.std())
        words = [number(limit) for limit in limits]
        between = (f"{low} – {high}" for low, high in pairwise(words))
        labels = [f"< {words[0]}", *between, f"≥ {words[-1]}"]
        classes = pd.cut(numbers, [-np.inf, *limits, np.inf], right=False, labels=labels).array
    else:
        texts = values.map(lambda value: number(value) if isinstance(value, float) else str(value), "ignore")
        common = sorted(texts.value_counts().index[:_MOST_CLASSES])
        texts = texts.where(texts.isin(common) | texts.isna(), tr("other"))
        classes = pd.Categorical(texts, list(dict.fromkeys([*common, tr("other")])))
    unknown = tr("not known")
    return classes.set_categories(classes.categories.union([unknown], sort=False)).fillna(unknown)


def _rounded(limits: FloatArray, spread: float) -> FloatArray:
    return np.unique(limits.round(1 - int(np.floor(np.log10(spread)))))


def column_of(gauges: pd.DataFrame, name: str) -> pd.Series:
    """A field of the gauges, in any letter case."""
    known = {str(field).lower(): str(field) for field in gauges if field != "geometry"}
    if name.lower() not in known:
        raise InputError(f"the gauges have no field '{name}'", suggest(name, known.values()))
    return gauges[known[name.lower()]]
