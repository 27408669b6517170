"""What has changed between two runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, warn
from regional.methods import quantity_names
from regional.results._schema import LAYERS
from regional.results._tables import ResultTables
from regional.rivers import with_bounds

_SHOWN = 15


@dataclass(frozen=True, eq=False)
class Changes:
    """`table` has a row for each flood whose new value left the old interval, the largest changes first.

    For each kind of place, `compared` counts those with values in both runs, and `added` and `removed` give
    the ids of those with values in only one.
    """

    table: pd.DataFrame
    compared: dict[str, int]
    added: dict[str, list[str]]
    removed: dict[str, list[str]]
    confidence: float

    def __str__(self) -> str:
        return "\n\n".join(self._about(kind) for kind in self.compared)

    def warn_of_unmatched(self) -> None:
        """Tell of the places that the table cannot hold."""
        for kind in self.compared:
            for run, ids in self._unmatched(kind):
                warn(f"{LAYERS[kind]} with values only in the {run} run are not compared: {some_of(ids)}")

    def _unmatched(self, kind: str) -> list[tuple[str, list[str]]]:
        return [(run, ids) for run, ids in (("new", self.added[kind]), ("old", self.removed[kind])) if ids]

    def _about(self, kind: str) -> str:
        places = self.table[self.table["kind"] == kind].drop_duplicates("place_id")
        lines = [
            f"{LAYERS[kind].capitalize()}: {len(places):,} of {self.compared[kind]:,} "
            f"have a new value outside the old {self.confidence:.0%} interval"
        ]
        for row in places.head(_SHOWN).itertuples():
            lines.append(
                f"  {' '.join(filter(None, [row.place_id, row.name, row.river and f'({row.river})']))}: "
                f"{row.quantity.upper()} {row.old_m3s:.4g} "
                f"({row.old_lower_m3s:.4g} to {row.old_upper_m3s:.4g}) "
                f"is now {row.new_m3s:.4g} m3/s, {row.change:+.0%}"
            )
        if len(places) > _SHOWN:
            lines.append(f"  and {len(places) - _SHOWN:,} more; --csv lists all")
        for run, ids in self._unmatched(kind):
            lines.append(f"  With values only in the {run} run ({len(ids):,}): {some_of(ids)}")
        return "\n".join(lines)


def compare_runs(old: ResultTables, new: ResultTables) -> Changes:
    """Match gauges, sites and reaches by their ids, and compare the floods that both runs have."""
    quantities = quantity_names(
        tuple(period for period in old.return_periods if period in new.return_periods)
    )
    rows, compared, added, removed = [], {}, {}, {}
    for kind in ("gauge", "site", "reach"):
        before, after = (_with_values(run.layers.get(kind), quantities) for run in (old, new))
        if before.empty and after.empty:
            continue
        both = before.index.intersection(after.index)
        compared[kind] = len(both)
        added[kind], removed[kind] = (list(places.index.difference(both)) for places in (after, before))
        if len(both):
            before, after = before.loc[both], after.loc[both]
            rows += [_outside(before, after, kind, name) for name in quantities]
    if not rows:
        raise InputError(
            "the two runs have no gauge, site or reach in common", "Give two runs of one region."
        )
    table = pd.concat(rows).sort_values("change", key=lambda change: -np.abs(np.log1p(change)), kind="stable")
    return Changes(table.reset_index(drop=True), compared, added, removed, old.confidence)


def _with_values(layer: pd.DataFrame | None, quantities: list[str]) -> pd.DataFrame:
    if layer is None:
        return pd.DataFrame()
    return layer.filter(["name", "river", "area_km2", *with_bounds(quantities)]).dropna(subset="hq100")


def _outside(old: pd.DataFrame, new: pd.DataFrame, kind: str, quantity: str) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "kind": kind,
            "place_id": new.index,
            **new.reindex(columns=["name", "river"]).astype(object).fillna(""),
            "old_area_km2": old["area_km2"],
            "new_area_km2": new["area_km2"],
            "quantity": quantity,
            "old_m3s": old[quantity],
            "old_lower_m3s": old[f"{quantity}_lo"],
            "old_upper_m3s": old[f"{quantity}_hi"],
            "new_m3s": new[quantity],
            "change": new[quantity] / old[quantity] - 1,
        }
    )
    return table[~table["new_m3s"].between(table["old_lower_m3s"], table["old_upper_m3s"])]
