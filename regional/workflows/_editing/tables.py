"""The judgements that stand in tables: in rows of their own, or in the row of a gauge or a site."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from regional.formats import (
    Justification,
    NotEditableError,
    PlacedEntry,
    Table,
    TableOptions,
    justification_in,
    read_agreed_values,
    read_outside_estimates,
    read_surveyed_floods,
    read_table,
)
from regional.geography import read_gauges, read_sites
from regional.settings import PLACE_JUDGEMENTS, Study
from regional.study import read_records
from regional.workflows._editing.judgement import Judgement, Place, given
from regional.workflows._editing.kinds import Kind
from regional.workflows._editing.snapshot import Snapshot


@dataclass(frozen=True)
class InTable(ABC):
    """The other home of a `kind` of judgement. `write` and `remove` may raise `NotEditableError`."""

    kind: Kind
    is_overruled_by_study_file = False

    @abstractmethod
    def find(self, files: Snapshot) -> Iterator[Judgement]: ...

    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        """With a judgement in the row of an `old` one, or else in a new row."""
        before = {**old.values, **old.why._asdict()} if old else {}
        after = {**dict.fromkeys(before), **new.values, **new.why._asdict()}
        cells = {key: value for key, value in after.items() if value != before.get(key)}
        file, line = (old.file, _line_of(old)) if old else self._free_row(files, new)
        if line is None:
            cells = {**self._place_cells(new), **cells}
        return files.with_table(file, files.table(file, self._options(files.study)).with_row(line, cells))

    def remove(self, files: Snapshot, old: Judgement) -> Snapshot:
        table = files.table(old.file, self._options(files.study))
        return files.with_table(old.file, table.without_row(_line_of(old)))

    def _free_row(self, files: Snapshot, new: Judgement) -> tuple[Path, int | None]:
        """The table for a new judgement, with its line unless it needs a new one."""
        raise NotEditableError

    def _place_cells(self, new: Judgement) -> dict[str, Any]:
        return dict(new.place.position) or {f"{new.place.kind}_id": new.place.id}

    def _options(self, study: Study) -> TableOptions:
        return study.maxima.options.for_other_tables


class PlaceColumns(InTable):
    """Columns of the gauge or site table. All judgements of a row share its reason."""

    is_overruled_by_study_file = True

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        section, places = self._section(files.study), files.places[self.kind.places[0]]
        if places is None or self.kind.keys[0] not in places.table:
            return
        for id, row in places.table.dropna(subset=self.kind.keys[0]).iterrows():
            if id not in getattr(section, self.kind.name):
                values, place = (
                    given(row.reindex(self.kind.keys).dropna().to_dict()),
                    Place(self.kind.places[0], id),
                )
                why, line = justification_in(row), _number_in(places.lines[id])
                yield Judgement(self.kind.name, place, values, why, section.file, line)

    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        row = self._row(files, new.place)
        is_taken = self._is_shared(row) or (old is None and any(justification_in(row)))
        if is_taken and justification_in(row) != new.why:
            raise NotEditableError
        return super().write(files, new, old)

    def remove(self, files: Snapshot, old: Judgement) -> Snapshot:
        reasons = () if self._is_shared(self._row(files, old.place)) else Justification._fields
        table = files.table(old.file, self._options(files.study))
        return files.with_table(
            old.file, table.with_row(_line_of(old), dict.fromkeys([*self.kind.keys, *reasons]))
        )

    def _free_row(self, files: Snapshot, new: Judgement) -> tuple[Path, int | None]:
        places = files.places[new.place.kind]
        assert places is not None
        return self._section(files.study).file, _number_in(places.lines[new.place.id])

    def _options(self, study: Study) -> TableOptions:
        return self._section(study).table_options(self.kind.path[0])

    def _section(self, study: Study) -> Any:
        return getattr(study, self.kind.path[0])

    def _row(self, files: Snapshot, place: Place) -> Any:
        """As the table has it, without what the study file overrules."""
        study, name = files.copied_study, self.kind.path[0]
        bare = getattr(study, name).model_copy(update={kind: {} for kind in PLACE_JUDGEMENTS})
        places = (read_gauges if place.kind == "gauge" else read_sites)(study.model_copy(update={name: bare}))
        assert places is not None
        return places.table.loc[place.id]

    def _is_shared(self, row: Any) -> bool:
        others = (model.own_keys() for kind, model in PLACE_JUDGEMENTS.items() if kind != self.kind.name)
        return any(row.reindex(keys).notna().any() for keys in others)


@dataclass(frozen=True)
class Rows(InTable):
    """A row each, in the table that a study names as its `file`."""

    file: Callable[[Study], Path | None]

    def _free_row(self, files: Snapshot, new: Judgement) -> tuple[Path, int | None]:
        if (file := self.file(files.study)) is None:
            raise NotEditableError
        return file, None

    def _read(self, files: Snapshot, file: Path) -> tuple[Table, list[dict[str, Any]]]:
        """The table, and the values of each row."""
        table = read_table(files.readable(file), self._options(files.study), needs=(self.kind.keys[0],))
        columns = {
            key: table.text(key).tolist() if key == "source" else table.numbers(key).tolist()
            for key in self.kind.keys
            if key in table
        }
        rows = ({key: column[row] for key, column in columns.items()} for row in range(len(table)))
        return table, [given({key: own for key, own in row.items() if own == own}) for row in rows]


class HistoryRows(Rows):
    """Historical floods, or perception thresholds."""

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        if file := self.file(files.study):
            table, values = self._read(files, file)
            for (line, row), gauge, own in zip(
                table.cells.iterrows(), table.gauge_ids(), values, strict=True
            ):
                yield Judgement(self.kind.name, Place("gauge", gauge), own, justification_in(row), file, line)

    def _free_row(self, files: Snapshot, new: Judgement) -> tuple[Path, int | None]:
        free, gauges = super()._free_row(files, new), files.places["gauge"]
        assert gauges is not None
        # A row would take the place of the historical floods that came with the gauge's record.
        if new.place.id in read_records(files.study, gauges).maxima.histories:
            raise NotEditableError
        return free


class EvidenceRows(Rows):
    """Outside estimates, or surveyed floods."""

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        study, options = files.study, self._options(files.study)
        if (file := self.file(study)) is None:
            return
        values = self._read(files, file)[1]
        if self.kind.name == "evidence":
            places = [
                place
                for place, _ in read_outside_estimates(
                    files.readable(file), study.estimate.confidence, options
                )
            ]
        else:
            surveys = read_surveyed_floods(files.readable(file), options)
            places = [place for place, _ in surveys]
            values = [
                own | given({"not_exceeded_years": flood.years})
                for own, (_, flood) in zip(values, surveys, strict=True)
            ]
        for place, own in zip(places, values, strict=True):
            yield _in_row(self.kind.name, place, own, study.evidence.why, file)


class AgreedRows(InTable):
    """The tables of `[[adopted]]`. A new value does not go there, since they are agreed as a whole."""

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        for number, entry in enumerate(files.study.adopted, 1):
            if entry.file is not None:
                copy, options = files.readable(entry.file), self._options(files.study)
                for place, floods in read_agreed_values(copy, options, prefix=f"adopted-{number}"):
                    values = given(
                        {**floods, "regionalise": (entry.regionalise and place.kind == "gauge") or None}
                    )
                    yield _in_row(self.kind.name, place, values, entry.why, entry.file)

    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        if old and old.values.get("regionalise") != new.values.get("regionalise"):
            raise NotEditableError
        return super().write(files, new, old)


def _in_row(
    kind: str, place: PlacedEntry, values: dict[str, Any], why: Justification, file: Path
) -> Judgement:
    position: dict[str, float] = {}
    if place.point and place.kind == "site":
        position = dict(zip(("lon", "lat") if place.is_lonlat else ("x", "y"), place.point, strict=True))
        position |= {} if np.isnan(place.area_km2) else {"area_km2": float(place.area_km2)}
    own = Place(place.kind, place.id, position)
    return Judgement(kind, own, values, place.why.or_else(why), file, _number_in(place.line))


def _number_in(line: str) -> int:
    return int(line.split()[-1])


def _line_of(judgement: Judgement) -> int:
    assert isinstance(judgement.at, int)
    return judgement.at
