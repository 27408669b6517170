"""What has changed since an earlier run, or since a table of published values."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, warn
from regional._language import amount, current_language, number, tr
from regional.methods import quantity_names
from regional.results._causes import Cause, Differences, cause_name, listing
from regional.results._published import place_published
from regional.results._tables import ResultTables
from regional.rivers import with_bounds

_KINDS = ("gauge", "site", "reach")
_SHOWN = 15
_WIDTH = 110
_OTHER_AREA = 0.1


@dataclass(frozen=True, eq=False)
class Changes:
    """`table` has a row for each flood that is listed, the largest changes first.

    Without a `threshold` those are the floods that left the old interval. A `published` table has no
    intervals, so its floods are held against the new ones. `places` has all that were compared, with their
    `kind`, their shape and the `change` of the flood `mapped`. For each kind of place, `added` and `removed`
    give the ids of those with values on only one side.
    """

    table: pd.DataFrame
    places: pd.DataFrame
    mapped: str
    added: dict[str, list[str]]
    removed: dict[str, list[str]]
    causes: list[Cause]
    confidence: float
    threshold: float | None
    published: bool

    def __str__(self) -> str:
        why = [tr("Why values changed") + ":"] if self.causes else []
        for word, text in self.causes:
            why += textwrap.wrap(
                f"{cause_name(word)}: {text}", _WIDTH, initial_indent="  ", subsequent_indent="    "
            )
        text = "\n\n".join(filter(None, [*map(self._about, self.kinds), "\n".join(why)]))
        if current_language() != "en":
            return text
        # Scripts read these lines, with numbers as the other commands print them.
        return re.sub(r"(?<=\d)\xa0(?=\d{3})", ",", text).replace("\xa0%", "%")

    @property
    def kinds(self) -> list[str]:
        """The kinds of places that either side has."""
        present = set(self.places["kind"])
        return [kind for kind in _KINDS if kind in present or self.added.get(kind) or self.removed.get(kind)]

    def listed(self, kind: str) -> pd.DataFrame:
        """The largest change of each listed place of a kind."""
        return self.table[self.table["kind"] == kind].drop_duplicates("place_id")

    def headline(self, kind: str) -> str:
        """How many places of a kind are listed, and by what rule."""
        facts = {
            "places": _plural(kind),
            "count": len(self.listed(kind)),
            "total": int(self.places["kind"].eq(kind).sum()),
        }
        if self.threshold is None and self.published:
            return tr(
                "{places}: {count:,} of {total:,} have a published value "
                "outside the new {share:.0%} interval",
                share=self.confidence,
                **facts,
            )
        if self.threshold is None:
            return tr(
                "{places}: {count:,} of {total:,} have a new value outside the old {share:.0%} interval",
                share=self.confidence,
                **facts,
            )
        return tr(
            "{places}: {count:,} of {total:,} have a flood that changed by more than {percent:g} %, "
            "{some:,} of them {flood}",
            percent=100 * self.threshold,
            some=int((self.table["kind"].eq(kind) & self.table["quantity"].eq(self.mapped)).sum()),
            flood=self.mapped.upper(),
            **facts,
        )

    def unmatched(self, kind: str) -> Iterator[str]:
        """The places of a kind that could not be compared, in words."""
        if ids := self.added.get(kind):
            yield tr("With values only in the new run ({count:,}): {ids}", count=len(ids), ids=listing(ids))
        if (ids := self.removed.get(kind)) and self.published:
            yield tr("Only in the table ({count:,}): {ids}", count=len(ids), ids=listing(ids))
        elif ids:
            yield tr("With values only in the old run ({count:,}): {ids}", count=len(ids), ids=listing(ids))

    def warn_of_unmatched(self) -> None:
        """Tell of the places that the table cannot hold. Those of a published table were told one by one."""
        for kind in () if self.published else self.kinds:
            for text in self.unmatched(kind):
                warn(f"{_plural(kind)}: {text}")

    def _about(self, kind: str) -> str:
        places, lines = self.listed(kind), [self.headline(kind)]
        for row in places.head(_SHOWN).itertuples():
            name = " ".join(filter(None, [row.place_id, row.name, row.river and f"({row.river})"]))
            old = _flood(row.old_m3s)
            if not self.published:
                old += tr(
                    " ({lower} to {upper})", lower=_flood(row.old_lower_m3s), upper=_flood(row.old_upper_m3s)
                )
            change = tr(
                "{old} is now {new} m3/s, {change}",
                old=old,
                new=_flood(row.new_m3s),
                change=_percent(row.change),
            )
            lines.append(f"  {name}: {row.quantity.upper()} {change}")
            if self.threshold is not None and row.explanation:
                lines += textwrap.wrap(
                    row.explanation, _WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 6
                )
        if len(places) > _SHOWN:
            lines.append("  " + tr("and {count:,} more; --csv lists all", count=len(places) - _SHOWN))
        return "\n".join([*lines, *(f"  {text}" for text in self.unmatched(kind))])


def compare_runs(old: ResultTables, new: ResultTables, threshold: float | None = None) -> Changes:
    """Match gauges, sites and reaches by their ids, and compare the floods that both runs have."""
    quantities = quantity_names(
        tuple(period for period in old.return_periods if period in new.return_periods)
    )
    before, after = (_with_values(run, quantities) for run in (old, new))
    both = before.index.intersection(after.index, sort=False)
    if both.empty:
        raise InputError(
            "the two runs have no gauge, site or reach in common", "Give two runs of one region."
        )
    added, removed = (_by_kind(places.index.difference(both)) for places in (after, before))
    before, after = before.loc[both], after.loc[both]
    table = _compared(before, after, quantities)
    table = _listed(
        table, threshold, table["new_m3s"].between(table["old_lower_m3s"], table["old_upper_m3s"])
    )
    differences = Differences(old, new)
    keys = list(zip(table["kind"], table["place_id"], strict=True))
    causes = {key: differences.at(*key) for key in set(keys)}
    table = _with_causes(table, [causes[key] for key in keys])
    places = _places(before, after, "hq100")
    return Changes(
        table, places, "hq100", added, removed, differences.of_run, old.confidence, threshold, published=False
    )


def compare_with_table(file: Path, new: ResultTables, threshold: float | None = None) -> Changes:
    """Compare a run with published floods, which tell nothing of how they were made but their areas."""
    before, after, unmatched = place_published(file, new)
    quantities = [name for name in quantity_names(new.return_periods) if name in before]
    table = _compared(before, after, quantities).dropna(subset="old_m3s")
    table = _listed(
        table, threshold, table["old_m3s"].between(table["new_lower_m3s"], table["new_upper_m3s"])
    )
    causes = [
        [Cause("geometry", tr("The area was {old} km², and is {new} km²", old=amount(old), new=amount(now)))]
        if abs(now / old - 1) > _OTHER_AREA
        else [Cause("unknown", "")]
        for old, now in zip(table["old_area_km2"], table["new_area_km2"], strict=True)
    ]
    mapped = "hq100" if "hq100" in quantities else quantities[-1]
    why = [Cause("unknown", tr("A table does not tell how its values were made."))]
    places = _places(before, after, mapped)
    return Changes(
        _with_causes(table, causes),
        places,
        mapped,
        {},
        unmatched,
        why,
        new.confidence,
        threshold,
        published=True,
    )


def _with_values(run: ResultTables, quantities: list[str]) -> pd.DataFrame:
    """All places with floods, indexed by kind and id."""
    fields = ["name", "river", "area_km2", *with_bounds(quantities)]
    layers = {}
    for kind in filter(run.layers.__contains__, _KINDS):
        layer = run.layers[kind]
        shapes = layer.geometry.to_numpy() if hasattr(layer, "crs") else None
        layers[kind] = pd.DataFrame(layer.filter(fields)).assign(geometry=shapes).dropna(subset="hq100")
    return pd.concat(layers)


def _by_kind(places: pd.MultiIndex) -> dict[str, list[str]]:
    return {kind: [key for own, key in places if own == kind] for kind in _KINDS}


def _compared(old: pd.DataFrame, new: pd.DataFrame, quantities: list[str]) -> pd.DataFrame:
    """A row for each place and flood."""
    old = old.reindex(columns=["area_km2", *with_bounds(quantities)])
    tables = [
        pd.DataFrame(
            {
                "kind": new.index.get_level_values(0),
                "place_id": new.index.get_level_values(1),
                **new.reindex(columns=["name", "river"]).astype(object).fillna(""),
                "old_area_km2": old["area_km2"],
                "new_area_km2": new["area_km2"],
                "quantity": quantity,
                "old_m3s": old[quantity],
                "old_lower_m3s": old[f"{quantity}_lo"],
                "old_upper_m3s": old[f"{quantity}_hi"],
                "new_m3s": new[quantity],
                "change": new[quantity] / old[quantity] - 1,
                "new_lower_m3s": new[f"{quantity}_lo"],
                "new_upper_m3s": new[f"{quantity}_hi"],
            }
        )
        for quantity in quantities
    ]
    return pd.concat(tables, ignore_index=True)


def _listed(table: pd.DataFrame, threshold: float | None, is_within: pd.Series) -> pd.DataFrame:
    if threshold is not None and not 0 <= threshold < 1:
        raise InputError(f"the threshold {threshold:g} is no share from 0 to under 1", "For 10 %, give 0.1.")
    # 110 over 100 is a little more than 1.1 in floating point.
    table = table[~is_within if threshold is None else table["change"].abs() > threshold + 1e-12]
    table = table.sort_values("change", key=lambda change: -np.abs(np.log1p(change)), kind="stable")
    return table.reset_index(drop=True)


def _with_causes(table: pd.DataFrame, causes: list[list[Cause]]) -> pd.DataFrame:
    return table.assign(
        causes=pd.Series([",".join(dict(own)) for own in causes], dtype=str),
        explanation=pd.Series([". ".join(cause.text for cause in own) for own in causes], dtype=str),
    )


def _places(old: pd.DataFrame, new: pd.DataFrame, quantity: str) -> pd.DataFrame:
    places = new[["area_km2", "geometry"]].assign(change=new[quantity] / old[quantity] - 1)
    return places.rename_axis(["kind", "place_id"]).reset_index()


def _plural(kind: str) -> str:
    return {"gauge": tr("Gauges"), "site": tr("Sites"), "reach": tr("Reaches")}[kind]


def _flood(discharge: float) -> str:
    return number(discharge, ".4g" if discharge < 1000 else ".0f")


def _percent(share: float) -> str:
    return f"{share:+.0%}"
