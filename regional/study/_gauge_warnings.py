"""A doubt about a gauge, carried to every reach, gauge and site that leans on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from regional.catchments import NO_INDEX, OUTLET, add_flags
from regional.results import ASSUMED_ERRORS, LAYERS, MEANS_FLAG, SEPARATOR, doubts_of, entry_of, is_of_means
from regional.rivers import RiverCourses

# A place names a gauge from this weight on. It is flagged where the doubt could change ln HQ by this much.
_LEAST_WEIGHT, _LEAST_CHANGE = 0.1, 0.05
# Along its own river a gauge counts up to the next one, and fades out towards this ratio of the areas.
_AREA_RATIO = 5
_PLACING = ("used", "reach_id", "area_km2", "network_area_km2", "upper_area_km2")


def with_gauge_doubts(layers: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The layers of places, each naming the doubted gauges that a place leans on, the gravest first.

    Where that could change its floods, the place is flagged. In a study of means, every place is.
    """
    gauges, donors, of_means = layers["gauges"], layers["donors"], is_of_means(layers["gauges"])
    doubts = doubts_of(gauges)
    measured = np.log1p(gauges["suspect_effect"].fillna(0)).abs()
    errors = np.array(
        [max(measured[g], *(ASSUMED_ERRORS.get(word, 0) for word in own)) for g, own in doubts.items()]
    )
    entries = [entry_of(gauge, own) for gauge, own in doubts.items()]
    weight = np.fmax(donors["weight"].abs(), donors["growth_weight"].abs())
    donors = donors.assign(weight=weight)[donors["gauge_id"].isin(list(doubts))]
    stretches = _stretches(layers["reaches"], gauges, list(doubts))

    changed = {}
    for kind, name in LAYERS.items():
        if (layer := layers[name]) is None:
            continue
        valued = layer["mhq"].notna().to_numpy()
        leaning = donors.loc[donors["kind"] == kind, ["place_id", "gauge_id", "weight"]]
        if len(stretches) and valued.any():
            leaning = pd.concat([leaning, _on_stretches(layer.filter(_PLACING)[valued], kind, stretches)])
        if kind == "gauge":
            leaning = leaning[leaning["place_id"] != leaning["gauge_id"]]
        doubted = pd.Index(doubts, dtype=str).get_indexer(leaning["gauge_id"])
        leaning = leaning.assign(doubted=doubted, change=leaning["weight"] * errors[doubted])
        leaning = leaning[(leaning["weight"] >= _LEAST_WEIGHT) | (leaning["change"] >= _LEAST_CHANGE)]
        leaning = leaning.sort_values(["change", "weight"], ascending=False)
        rows, texts = layer.index.get_indexer(leaning["place_id"]), [""] * len(layer)
        for row, gauge in dict.fromkeys(zip(rows.tolist(), leaning["doubted"].tolist(), strict=True)):
            texts[row] += SEPARATOR * bool(texts[row]) + entries[gauge]
        is_felt = np.bincount(rows, leaning["change"] >= _LEAST_CHANGE, len(layer)) > 0
        flags = {
            "doubtful_gauge": valued & is_felt,
            MEANS_FLAG: valued & of_means & ~layer["flags"].str.contains(MEANS_FLAG).to_numpy(bool),
        }
        changed[name] = layer.assign(
            flags=pd.Series(add_flags(layer["flags"], flags), layer.index, str),
            gauge_doubts=pd.Series(texts, layer.index, str).where(valued, ""),
        )
    if (strips := layers["catchments"]) is not None:
        changed["catchments"] = strips.assign(flags=changed["reaches"]["flags"])
    return changed


def _stretches(reaches: pd.DataFrame | None, gauges: pd.DataFrame, doubted: list[str]) -> pd.DataFrame:
    """For each doubted gauge the reaches of its river that lean on it, and between which areas they do."""
    columns = ["gauge_id", "gauge_km2", "reach_id", "least_km2", "most_km2"]
    if reaches is None or "reach_id" not in gauges:
        return pd.DataFrame(columns=columns)
    used = gauges[gauges["used"]]
    rows_and_areas = zip(reaches.index.get_indexer(used["reach_id"]), _network_area(used), strict=True)
    places = {gauge: own for gauge, own in zip(used.index, rows_and_areas, strict=True) if own[0] != NO_INDEX}
    river, rows = _River(reaches, places.values()), []
    for gauge in filter(set(doubted).__contains__, places):
        start = places[gauge]
        rows += [(gauge, start[1], *own) for own in (*river.below(*start), *river.above(*start))]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(reach_id=reaches.index[table["reach_id"].to_numpy(int)])


class _River:
    """Walks from a gauge to the next ones. Each step gives a reach's row, and the least and the most area."""

    def __init__(self, reaches: pd.DataFrame, gauges: Iterable[tuple[int, float]]) -> None:
        self._network = RiverCourses(reaches).network
        self._upper_area = reaches.get("upper_area_km2", reaches["area_km2"]).to_numpy(float)
        self._gauged = defaultdict[int, list[float]](list)
        for reach, area in gauges:
            self._gauged[reach].append(area)

    def below(self, reach: int, area: float) -> Iterator[tuple[int, float, float]]:
        while True:
            stops = [other for other in self._gauged[reach] if other > area]
            yield reach, area, min([*stops, _AREA_RATIO * area])
            reach = self._network.downstream[reach]
            if stops or reach == OUTLET or self._upper_area[reach] > _AREA_RATIO * area:
                return

    def above(self, reach: int, area: float) -> Iterator[tuple[int, float, float]]:
        (first, inflows), waiting = self._network.inflows, [reach]
        while waiting:
            reach = waiting.pop()
            stops = [other for other in self._gauged[reach] if other < area]
            yield reach, max([*stops, area / _AREA_RATIO]), area
            if not stops:
                joining = inflows[first[reach] : first[reach + 1]]
                waiting += joining[self._network.area_km2[joining] >= area / _AREA_RATIO].tolist()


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
