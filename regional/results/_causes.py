"""Why the values of two runs differ: for the run, and as far as the results tell for each place."""

import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from regional._language import amount, current_language, decision_name, number, period_name, tr
from regional.results._metadata import Metadata
from regional.results._schema import describe_field
from regional.results._tables import ResultTables

_SAME = 1e-6
_NAMED_GAUGES = 3
_HARDLY = 0.02
_DECISION_KEY = ["kind", "place_kind", "place", "setting"]
_NO_EFFECT = {
    "name",
    "language",
    "allowance",
    "edition",
    "statement",
    "runoff",
    "extreme",
    "reason",
    "reasons",
    "by",
    "date",
}
"""Keys of the study that change no expected flood."""
_FILES = {"file", "maxima", "dem", "flow_directions", "historical_floods", "perception_thresholds"}
_DECIDING = (
    "adopted",
    "retention",
    "excluded_gauges",
    "index_flood_only",
    "evidence",
    "at_site.gauges",
    *(f"{table}.{kind}" for table in ("gauges", "sites") for kind in ("snap", "effective_area")),
)
_LATER_KINDS = ("evidence", "survey", "rating", "year", "gradex", "series")
"""Decisions that came with the table `decisions`, so that results without it cannot have had them."""
_WHOLE_RUN = ("settings", "program")


class Cause(NamedTuple):
    """A `word` such as "new_years", and what it means here."""

    word: str
    text: str


def cause_name(word: str) -> str:
    """A cause in words."""
    return {
        "new_years": tr("New years"),
        "changed_values": tr("Changed records"),
        "gauges": tr("Gauges"),
        "decisions": tr("Decisions"),
        "geometry": tr("Geometry"),
        "settings": tr("Settings"),
        "program": tr("Program"),
        "unknown": tr("Unknown"),
    }[word]


def listing(names: Iterable[object], most: int = 8) -> str:
    """A list short enough for a sentence, in the current language."""
    texts = list(map(str, names))
    listed = ", ".join(texts[:most])
    return (
        tr("{listed} and {count:,} more", listed=listed, count=len(texts) - most) if texts[most:] else listed
    )


def changed_decisions(old: ResultTables, new: ResultTables) -> pd.DataFrame:
    """The rows of `decisions` that only one run has; `is_new` says which. A new reason changes no value."""
    before, after = (
        pd.DataFrame(run.decisions).reindex(columns=[*_DECISION_KEY, "decision", "reason"]).astype(object)
        for run in (old, new)
    )
    keys = [pd.MultiIndex.from_frame(own[_DECISION_KEY]) for own in (before, after)]
    parts = (
        after[~keys[1].isin(keys[0])].assign(is_new=True),
        before[~keys[0].isin(keys[1])].assign(is_new=False),
    )
    return pd.concat(parts, ignore_index=True)


@dataclass(frozen=True, eq=False)
class Differences:
    """What differs in all that two runs were made from. Its texts are in the current language."""

    old: ResultTables
    new: ResultTables

    @cached_property
    def of_run(self) -> list[Cause]:
        """Each kind of difference in a sentence."""
        finders = (self._records, self._gauges, self._decided, self._geometry, self._settings, self._program)
        causes = [cause for find in finders for cause in find()]
        old, new = self.old.metadata.checksums, self.new.metadata.checksums
        if not causes and (files := [name for name in new if old.get(name, new[name]) != new[name]]):
            return [Cause("unknown", tr("Input files differ: {files}.", files=listing(files)))]
        return causes

    def at(self, kind: str, id: str) -> list[Cause]:
        """The differences at a place, at the gauges that it leans on, and those that act everywhere."""
        causes = [
            *(self._at_gauges.get(id, []) if kind == "gauge" else []),
            *self._at_places.get((kind, id), []),
        ]
        donors = [gauge for gauge in self._donors.get((kind, id), []) if (kind, id) != ("gauge", gauge)]
        # Where new years reach every gauge, those that they hardly moved explain nothing.
        moved = [gauge for gauge in donors if not abs(self._own_change[gauge]) < _HARDLY]
        for word in ("new_years", "changed_values", "gauges", "decisions"):
            telling = moved if word == "new_years" and (moved or causes) else donors
            if gauges := [own for own in telling if word in dict(self._at_gauges.get(own, []))]:
                named = ", ".join(map(self._with_change, gauges[:_NAMED_GAUGES]))
                causes.append(
                    Cause(
                        word,
                        tr(
                            "{cause} at gauges that it leans on (their own HQ100): {gauges}",
                            cause=cause_name(word),
                            gauges=named,
                        ),
                    )
                )
        words = dict(self.of_run)
        if "unknown" in words:
            return self.of_run
        if not causes:
            elsewhere = tr("elsewhere, through the regional model")
            far = [word for word in words if word not in _WHOLE_RUN]
            # Only the geometry of a gauge enters that model.
            if far != ["geometry"] and not any(own == "gauge" for own, _ in self._reshaped):
                far = [word for word in far if word != "geometry"]
            causes = [Cause(word, f"{cause_name(word)} {elsewhere}") for word in far]
        causes += [Cause(word, cause_name(word)) for word in _WHOLE_RUN if word in words]
        return causes or [Cause("unknown", tr("No difference in the inputs was found"))]

    @cached_property
    def _maxima(self) -> pd.DataFrame:
        """The `old` and the `new` maximum of each year that differs, at the gauges that both runs list."""
        old, new = (
            run.annual_maxima.set_index(["gauge_id", "year"])["discharge_m3s"] for run in (self.old, self.new)
        )
        table = pd.DataFrame({"old": old, "new": new}).reset_index()
        is_same = np.isclose(table["old"], table["new"], rtol=_SAME, atol=0, equal_nan=True)
        listed = self.old.gauges.index.intersection(self.new.gauges.index)
        return table[
            ~is_same & table["gauge_id"].isin(listed.intersection(self._used[0].union(self._used[1])))
        ]

    @cached_property
    def _used(self) -> tuple[pd.Index, pd.Index]:
        old, new = (run.gauges.index[run.gauges["used"]] for run in (self.old, self.new))
        return old, new

    @cached_property
    def _switched(self) -> tuple[pd.Index, pd.Index]:
        """The gauges that came and went, unless their changed record or a decision accounts for it."""
        explained = [*self._maxima["gauge_id"], *self._decisions.query("place_kind == 'gauge'")["place"]]
        old, new = self._used
        return new.difference(old).difference(explained), old.difference(new).difference(explained)

    @cached_property
    def _decisions(self) -> pd.DataFrame:
        """Results from before the table `decisions` tell theirs only through their settings."""
        table = changed_decisions(self.old, self.new)
        return table[table["kind"].isin(_LATER_KINDS)] if self._lacks_decisions else table

    @property
    def _lacks_decisions(self) -> bool:
        return self._is_other_program and self.old.decisions is None

    def _records(self) -> Iterator[Cause]:
        added, others = (self._maxima[self._maxima["old"].isna() == is_new] for is_new in (True, False))
        if len(added):
            text = tr(
                "{count:,} annual maxima at {gauges:,} gauges, from {years}.",
                count=len(added),
                gauges=added["gauge_id"].nunique(),
                years=_years(added["year"]),
            )
            old, new = self._used
            if gained := list(new.difference(old).intersection(added["gauge_id"])):
                text += " " + tr("Now used: {gauges}.", gauges=listing(gained))
            if lost := list(old.difference(new).intersection(added["gauge_id"])):
                text += " " + tr("No longer used: {gauges}.", gauges=listing(lost))
            if self.old.reference_period and self.old.reference_period != self.new.reference_period:
                text += " {} → {}–{}.".format(
                    period_name(self.old.reference_period), *self.new.reference_period or ("", "")
                )
            yield Cause("new_years", text)
        if len(others):
            text = tr(
                "{changed:,} annual maxima changed and {removed:,} removed, at {gauges}.",
                changed=int(others["new"].notna().sum()),
                removed=int(others["new"].isna().sum()),
                gauges=listing(others["gauge_id"].unique()),
            )
            yield Cause("changed_values", text)

    def _gauges(self) -> Iterator[Cause]:
        gained, lost = self._switched
        if len(gained):
            yield Cause("gauges", tr("Now used: {gauges}.", gauges=listing(gained)))
        if len(lost):
            yield Cause("gauges", tr("No longer used: {gauges}.", gauges=listing(lost)))

    def _decided(self) -> Iterator[Cause]:
        if len(self._decisions):
            yield Cause("decisions", listing(_decision_texts(self._decisions, with_place=True), 20) + ".")
        keys = [key for key in self._changed_settings if key.startswith(_DECIDING)]
        if keys and (self._lacks_decisions or self._decisions.empty):
            yield Cause("decisions", listing(keys) + ".")

    def _geometry(self) -> Iterator[Cause]:
        old, new = (run.layers.get("reach", pd.DataFrame()).index for run in (self.old, self.new))
        if len(old.symmetric_difference(new)):
            counts = {"added": len(new.difference(old)), "removed": len(old.difference(new))}
            yield Cause("geometry", tr("{added:,} reaches are new and {removed:,} are gone.", **counts))
        if self._reshaped:
            fields = dict.fromkeys(field for own in self._reshaped.values() for field in own)
            text = tr(
                "{count:,} places differ in {fields}.", count=len(self._reshaped), fields=listing(fields)
            )
            yield Cause("geometry", text)

    def _settings(self) -> Iterator[Cause]:
        apart = (*_DECIDING, "map.")
        changed = {key: pair for key, pair in self._changed_settings.items() if not key.startswith(apart)}
        if self.old.metadata.method != self.new.metadata.method:
            changed["estimate.method"] = self.old.metadata.method, self.new.metadata.method
        if changed:
            yield Cause(
                "settings",
                listing(f"{key}: {_shown(old)} → {_shown(new)}" for key, (old, new) in changed.items()) + ".",
            )

    def _program(self) -> Iterator[Cause]:
        old, new = self.old.metadata, self.new.metadata
        if old.regional_version != new.regional_version:
            yield Cause("program", f"regional {old.regional_version} → {new.regional_version}.")
        elif self._is_other_program:
            yield Cause("program", tr("Another state of regional {version}.", version=new.regional_version))
        libraries = [
            f"{name} {old.versions[name]} → {own}"
            for name, own in new.versions.items()
            if old.versions.get(name, own) != own
        ]
        if libraries:
            yield Cause("program", listing(libraries) + ".")

    @property
    def _is_other_program(self) -> bool:
        """Between releases the number stays, but the sections of the study file tell."""
        old, new = self.old.metadata, self.new.metadata
        return old.regional_version != new.regional_version or old.settings.keys() != new.settings.keys()

    @cached_property
    def _changed_settings(self) -> dict[str, tuple[Any, Any]]:
        """Another program has other keys and defaults, so then only what the study files say counts."""

        def settings(metadata: Metadata) -> dict[str, Any]:
            return dict(
                _flat(tomllib.loads(metadata.study_text) if self._is_other_program else metadata.settings)
            )

        old, new = settings(self.old.metadata), settings(self.new.metadata)
        return {key: (old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)}

    @cached_property
    def _reshaped(self) -> dict[tuple[str, str], list[str]]:
        """The places whose area, centroid or attributes differ, with those fields."""
        fields = ["area_km2", "centroid_x", "centroid_y", "elevation_m", *self.new.added_attributes]
        found: dict[tuple[str, str], list[str]] = {}
        for kind in self.old.layers.keys() & self.new.layers.keys():
            old, new = (
                run.layers[kind].filter(fields).select_dtypes("number").astype(float)
                for run in (self.old, self.new)
            )
            old, new = old.align(new, join="inner")
            # A centroid may move by 10 m, and any other number by a thousandth.
            limits = np.where(old.columns.str.startswith("centroid"), 10, 1e-3 * old.abs())
            for row, column in np.argwhere(((new - old).abs() > limits).to_numpy()):
                found.setdefault((kind, old.index[row]), []).append(_label(old.columns[column]))
        return dict(sorted(found.items()))

    @cached_property
    def _at_gauges(self) -> dict[str, list[Cause]]:
        """What happened at a gauge, and so reaches the places that lean on it."""
        causes: dict[str, list[Cause]] = {}
        record = self.old.annual_maxima.groupby("gauge_id")["discharge_m3s"].max()
        for (gauge, is_added), rows in self._maxima.groupby(["gauge_id", self._maxima["old"].isna()]):
            if is_added:
                top = rows.loc[rows["new"].idxmax()]
                facts = {"years": _years(rows["year"]), "flood": amount(top["new"])}
                text = (
                    tr("{years} added, with {flood} m³/s", **facts)
                    if len(rows) == 1
                    else tr("{years} added, with up to {flood} m³/s", **facts)
                )
                text += (
                    tr(", the largest flood of the record") if top["new"] > record.get(gauge, np.inf) else ""
                )
            else:
                text = listing(
                    (f"{row.year}: {amount(row.old)} → {amount(row.new)} m³/s" for row in rows.itertuples()),
                    3,
                )
            causes.setdefault(gauge, []).append(Cause("new_years" if is_added else "changed_values", text))
        for gauges, text in zip(
            self._switched, (tr("The gauge is now used"), tr("The gauge is no longer used")), strict=True
        ):
            for gauge in gauges:
                causes.setdefault(gauge, []).append(Cause("gauges", text))
        for gauge, rows in self._decisions.query("place_kind == 'gauge'").groupby("place"):
            causes.setdefault(gauge, []).append(Cause("decisions", "; ".join(_decision_texts(rows))))
        return causes

    @cached_property
    def _at_places(self) -> dict[tuple[str, str], list[Cause]]:
        """Other geometry, and the changed decisions that were made at a place or reach it."""
        causes = {
            place: [Cause("geometry", tr("Other {fields}", fields=listing(fields)))]
            for place, fields in self._reshaped.items()
        }
        for run, is_new in ((self.new, True), (self.old, False)):
            decisions = self._decisions[self._decisions["is_new"] == is_new]
            for row, text in zip(
                decisions.itertuples(), _decision_texts(decisions, with_place=True), strict=True
            ):
                places = {(row.place_kind, row.place)}
                if run.decision_effects is not None:
                    effects = run.decision_effects[run.decision_effects["decision"] == row.decision]
                    places |= set(zip(effects["kind"], effects["place_id"], strict=True))
                for place in places - ({("gauge", row.place)} if row.place_kind == "gauge" else set()):
                    causes.setdefault(place, []).append(Cause("decisions", text))
        return causes

    @cached_property
    def _own_change(self) -> dict[str, float]:
        """That of the HQ100 of each gauge's own record."""
        return (self.new.gauges["local_hq100"] / self.old.gauges["local_hq100"] - 1).to_dict()

    def _with_change(self, gauge: str) -> str:
        change = self._own_change[gauge]
        return gauge if np.isnan(change) else f"{gauge} ({number(change, '+.0%')})"

    @cached_property
    def _donors(self) -> dict[tuple[str, str], list[str]]:
        """The changed gauges that each place leans on in either run, the strongest first."""
        donors = pd.concat([self.new.donors, self.old.donors]).drop_duplicates(
            ["kind", "place_id", "gauge_id"]
        )
        donors = donors[donors["gauge_id"].isin(list(self._at_gauges))]
        pull = donors["weight"].abs() * np.log1p(
            donors["gauge_id"].map(self._own_change).astype(float)
        ).abs().fillna(1)
        found: dict[tuple[str, str], list[str]] = {}
        rows = donors.iloc[np.argsort(-pull.to_numpy(), kind="stable")]
        for kind, place, gauge in rows[["kind", "place_id", "gauge_id"]].to_numpy().tolist():
            found.setdefault((kind, place), []).append(gauge)
        return found


def _decision_texts(decisions: pd.DataFrame, *, with_place: bool = False) -> list[str]:
    texts = []
    for row in decisions.itertuples():
        what = " ".join(
            filter(None, [decision_name(row.kind), row.place * with_place, row.reason and f"({row.reason})"])
        )
        texts.append(
            tr("New: {decision}", decision=what) if row.is_new else tr("Withdrawn: {decision}", decision=what)
        )
    return texts


def _flat(settings: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting that can change a flood, under its dotted key. Of a file, only the content can."""
    for key, value in settings.items():
        if isinstance(value, Mapping) and key not in _NO_EFFECT:
            yield from _flat(value, f"{above}{key}.")
            continue
        is_entries = isinstance(value, list) and all(isinstance(entry, Mapping) for entry in value)
        if key not in _NO_EFFECT and (is_entries or key not in _FILES):
            yield above + key, [dict(_flat(entry)) for entry in value] if is_entries else value


def _label(field: str) -> str:
    info = describe_field(field, current_language(), table="gauges")
    return info.alias if info else field


def _shown(setting: object) -> str:
    return "–" if setting is None else json.dumps(setting, ensure_ascii=False, default=str)


def _years(years: pd.Series) -> str:
    """Runs of years, as in 1990–1992, 2013."""
    known = np.unique(years)
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return listing((f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs), 5)
