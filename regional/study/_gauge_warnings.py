"""A doubt about a gauge, carried to every reach, gauge and site that leans on it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from regional.catchments import add_flags
from regional.results import ASSUMED_ERRORS, LAYERS, MEANS_FLAG, SEPARATOR, doubts_of, entry_of, is_of_means

# A place names a gauge from this weight on. It is flagged where the doubt could change ln HQ by this much.
_LEAST_WEIGHT, _LEAST_CHANGE = 0.1, 0.05
# Along its own river a gauge counts up to the next one, and fades out towards this ratio of the areas.
_AREA_RATIO = 5


def with_gauge_doubts(layers: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The layers of places, each naming the doubted gauges that a place leans on, the gravest first.

    Where that could change its floods, the place is flagged. In a study of means, every place is.
    """
    gauges, donors, of_means = layers["gauges"], layers["donors"], is_of_means(layers["gauges"])
    doubts = doubts_of(gauges)
    measured = np.log1p(gauges["suspect_effect"].fillna(0)).abs()
    errors = {
        g: max(measured[g], *(ASSUMED_ERRORS.get(word, 0) for word in own)) for g, own in doubts.items()
    }
    entries = {gauge: entry_of(gauge, own) for gauge, own in doubts.items()}
    donors = donors[donors["gauge_id"].isin(list(doubts))]
    donors = donors.assign(weight=donors[["weight", "growth_weight"]].abs().max(axis=1))
    stretches = _stretches(layers["reaches"], gauges, list(doubts))

    changed = {}
    for kind, name in LAYERS.items():
        if (layer := layers[name]) is None:
            continue
        valued = layer["mhq"].notna().to_numpy()
        leaning = donors.loc[donors["kind"] == kind, ["place_id", "gauge_id", "weight"]]
        if len(stretches) and valued.any():
            leaning = pd.concat([leaning, _on_stretches(layer[valued], kind, stretches)])
        if kind == "gauge":
            leaning = leaning[leaning["place_id"] != leaning["gauge_id"]]
        leaning = leaning.assign(change=leaning["weight"] * leaning["gauge_id"].map(errors).astype(float))
        leaning = leaning[(leaning["weight"] >= _LEAST_WEIGHT) | (leaning["change"] >= _LEAST_CHANGE)]
        leaning = leaning.sort_values(["change", "weight"], ascending=False)
        named = defaultdict[str, dict[str, None]](dict)
        for place, gauge in zip(leaning["place_id"].tolist(), leaning["gauge_id"].tolist(), strict=True):
            named[place][entries[gauge]] = None
        flags = {
            "doubtful_gauge": valued
            & layer.index.isin(leaning["place_id"][leaning["change"] >= _LEAST_CHANGE]),
            MEANS_FLAG: valued & of_means & ~layer["flags"].str.contains(MEANS_FLAG).to_numpy(bool),
        }
        texts = pd.Series([SEPARATOR.join(named.get(place, ())) for place in layer.index], layer.index, str)
        changed[name] = layer.assign(
            flags=pd.Series(add_flags(layer["flags"], flags), layer.index, str),
            gauge_doubts=texts.where(valued, ""),
        )
    if (strips := layers["catchments"]) is not None:
        changed["catchments"] = strips.assign(flags=changed["reaches"]["flags"])
    return changed


def _stretches(reaches: pd.DataFrame | None, gauges: pd.DataFrame, doubted: list[str]) -> pd.DataFrame:
    """For each doubted gauge the reaches of its river that lean on it, and between which areas they do."""
    rows = []
    if reaches is not None and "reach_id" in gauges:
        used = gauges[gauges["used"] & gauges["reach_id"].isin(reaches.index)]
        river, areas = _River(reaches, used), _network_area(used)
        for gauge in used.index.intersection(doubted, sort=False):
            start = used.at[gauge, "reach_id"], areas[gauge]
            rows += [(gauge, areas[gauge], *own) for own in (*river.below(*start), *river.above(*start))]
    return pd.DataFrame(rows, columns=["gauge_id", "gauge_km2", "reach_id", "least_km2", "most_km2"])


class _River:
    """Walks from a gauge to the next ones. Each step gives a reach, and the least and the most area."""

    def __init__(self, reaches: pd.DataFrame, gauges: pd.DataFrame) -> None:
        self._area, self._next = reaches["area_km2"].to_dict(), reaches["downstream_id"].dropna().to_dict()
        self._upper_area = reaches.get("upper_area_km2", reaches["area_km2"]).to_dict()
        self._inflows, self._gauged = defaultdict[str, list[str]](list), defaultdict[str, list[float]](list)
        for reach, below in self._next.items():
            self._inflows[below].append(reach)
        for reach, area in zip(gauges["reach_id"], _network_area(gauges), strict=True):
            self._gauged[reach].append(area)

    def below(self, reach: str, area: float) -> Iterator[tuple[str, float, float]]:
        while True:
            stops = [other for other in self._gauged[reach] if other > area]
            yield reach, area, min([*stops, _AREA_RATIO * area])
            reach = self._next.get(reach, "")
            if stops or self._upper_area.get(reach, np.inf) > _AREA_RATIO * area:
                return

    def above(self, reach: str, area: float) -> Iterator[tuple[str, float, float]]:
        waiting = [reach]
        while waiting:
            reach = waiting.pop()
            stops = [other for other in self._gauged[reach] if other < area]
            yield reach, max([*stops, area / _AREA_RATIO]), area
            if not stops:
                waiting += [own for own in self._inflows[reach] if self._area[own] >= area / _AREA_RATIO]


def _on_stretches(layer: pd.DataFrame, kind: str, stretches: pd.DataFrame) -> pd.DataFrame:
    """The `place_id` of each place on a stretch, with the stretch's `gauge_id` and that gauge's `weight`."""
    # The river does not move a gauge that has its own record.
    layer = layer[~layer["used"]] if kind == "gauge" else layer
    lower = _network_area(layer)
    places = {
        "reach_id": layer.index if kind == "reach" else layer["reach_id"],
        "upper_km2": layer.get("upper_area_km2", lower) if kind == "reach" else lower,
        "lower_km2": lower,
    }
    found = stretches.merge(
        pd.DataFrame(places, layer.index).rename_axis("place_id").reset_index(), on="reach_id"
    )
    found = found[(found["lower_km2"] >= found["least_km2"]) & (found["upper_km2"] <= found["most_km2"])]
    nearest = found["gauge_km2"].clip(found["upper_km2"], found["lower_km2"])
    weight = 1 - np.abs(np.log(nearest / found["gauge_km2"])) / np.log(_AREA_RATIO)
    return found[["place_id", "gauge_id"]].assign(weight=weight)


def _network_area(points: pd.DataFrame) -> pd.Series:
    return points.get("network_area_km2", points["area_km2"]).fillna(points["area_km2"])
