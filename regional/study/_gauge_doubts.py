"""A doubt about a gauge, carried to every reach, gauge and site that leans on it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from regional.catchments._drainage import add_flags
from regional.report._doubts import GRAVE_DOUBTS, MEANS_FLAG, SEPARATOR, doubts_of, entry_of, is_of_means

# The weight from which a place leans on a gauge. A wrong record can be wrong by a large factor.
_LEAST_WEIGHT, _LEAST_WEIGHT_IF_GRAVE = 0.1, 0.05
# Along its own river a gauge counts up to the next one, and up to this ratio of the areas.
_AREA_RATIO = 5
_LAYERS = {"reach": "reaches", "gauge": "gauges", "site": "sites"}


def with_gauge_doubts(layers: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The layers of places, each naming the doubted gauges that a place leans on.

    Grave doubts give a flag too. In a study of means, so does every place that has values.
    """
    gauges, of_means = layers["gauges"], is_of_means(layers["gauges"])
    doubts = doubts_of(gauges)
    grave = [gauge for gauge, words in doubts.items() if GRAVE_DOUBTS.intersection(words)]
    donors = layers["donors"]
    weight = donors[["weight", "growth_weight"]].abs().max(axis=1)
    donors = donors[weight >= np.where(donors["gauge_id"].isin(grave), _LEAST_WEIGHT_IF_GRAVE, _LEAST_WEIGHT)]
    stretches = _stretches(layers["reaches"], gauges, list(doubts))

    changed = {}
    for kind, name in _LAYERS.items():
        if (layer := layers[name]) is None:
            continue
        leaning = pd.concat([_on_stretches(layer, kind, stretches), donors[donors["kind"] == kind]])
        leaning = leaning[leaning["gauge_id"].isin(list(doubts))].drop_duplicates(["place_id", "gauge_id"])
        if kind == "gauge":
            leaning = leaning[leaning["place_id"] != leaning["gauge_id"]]
        named = defaultdict(list)
        for place, gauge in zip(leaning["place_id"], leaning["gauge_id"], strict=True):
            named[place].append(entry_of(gauge, doubts[gauge]))
        valued = layer["mhq"].notna().to_numpy()
        flags = {
            "doubtful_gauge": valued & layer.index.isin(leaning["place_id"][leaning["gauge_id"].isin(grave)]),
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
        river = _River(reaches, used)
        for gauge in used.index.intersection(doubted, sort=False):
            reach, area = used.at[gauge, "reach_id"], _network_area(used)[gauge]
            rows += [(gauge, *stretch) for stretch in (*river.below(reach, area), *river.above(reach, area))]
    return pd.DataFrame(rows, columns=["gauge_id", "reach_id", "least_km2", "most_km2"])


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
    """The `place_id` of each place on a stretch, with the stretch's `gauge_id`."""
    if kind == "reach" or stretches.empty:
        return stretches.rename(columns={"reach_id": "place_id"})[["place_id", "gauge_id"]]
    # The river does not move a gauge that has its own record.
    layer = layer[~layer["used"]] if kind == "gauge" else layer
    places = pd.DataFrame(
        {"place_id": layer.index, "reach_id": layer["reach_id"], "km2": _network_area(layer)}
    )
    found = stretches.merge(places.reset_index(drop=True), on="reach_id")
    return found.loc[found["km2"].between(found["least_km2"], found["most_km2"]), ["place_id", "gauge_id"]]


def _network_area(points: pd.DataFrame) -> pd.Series:
    return points.get("network_area_km2", points["area_km2"]).fillna(points["area_km2"])
