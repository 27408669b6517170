"""The files that hold a study's judgements, in memory."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Self

from regional._errors import held_warnings, name_as_original
from regional._runtime import content_of, is_writable
from regional.catchments import Places
from regional.formats import (
    TABLE_SUFFIXES,
    EditableTable,
    EditableToml,
    NotEditableError,
    TableOptions,
    is_workbook,
    read_text,
)
from regional.geography import read_gauges_and_sites
from regional.settings import Study, study_in

_COPYING = Lock()


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The `contents` of the study `file`, and of those of its tables that are text."""

    file: Path
    contents: Mapping[Path, bytes]

    @classmethod
    def read(cls, file: Path) -> Self:
        if (content := content_of(file)) is None:
            content = read_text(file).encode()
        study = cls(file, {file: content}).study
        tables = (
            *(
                section.file
                for section in (study.gauges, study.sites, study.evidence, *study.adopted)
                if section
            ),
            *(
                study.evidence.surveyed_floods,
                study.at_site.historical_floods,
                study.at_site.perception_thresholds,
            ),
        )
        found = {own: content_of(own) for own in tables if own and own.suffix.lower() in TABLE_SUFFIXES}
        texts = {own: text for own, text in found.items() if text is not None and not is_workbook(own)}
        return cls(file, {file: content, **texts})

    @cached_property
    def study(self) -> Study:
        """With the paths of the user's files. Read a table from `readable`."""
        return self.study_with([])

    @cached_property
    def copied_study(self) -> Study:
        """One whose tables are those of the snapshot."""
        return self.study_with(list(self.contents))

    def study_with(self, copied: list[Path]) -> Study:
        """With copies of some tables."""
        copies = {file: self.readable(file) for file in copied}
        return study_in(read_text(self.readable(self.file)), self.file, copies)

    @cached_property
    def places(self) -> dict[str, Places | None]:
        with held_warnings():
            return dict(zip(("gauge", "site"), read_gauges_and_sites(self.copied_study), strict=True))

    def readable(self, file: Path) -> Path:
        """A file that has the snapshot's content, and goes by the name of the user's in messages."""
        if (content := self.contents.get(file)) is None:
            return file
        copy = Path(_copies().name, hashlib.sha256(bytes(file) + content).hexdigest()[:20], file.name)
        with _COPYING:
            if content_of(copy) != content:
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)
                name_as_original(copy, file)
        return copy

    @property
    def toml(self) -> EditableToml:
        return EditableToml.of(self.contents[self.file], self.file)

    def table(self, file: Path, options: TableOptions) -> EditableTable:
        if file not in self.contents or not (file.exists() and is_writable(file)):
            raise NotEditableError
        return EditableTable.of(self.contents[file], file, options)

    def with_toml(self, toml: EditableToml) -> "Snapshot":
        return Snapshot(self.file, {**self.contents, self.file: toml.content})

    def with_table(self, file: Path, table: EditableTable) -> "Snapshot":
        return Snapshot(self.file, {**self.contents, file: table.content})


@cache
def _copies() -> TemporaryDirectory[str]:
    """It lasts as long as the process, since a study may outlive its draft."""
    return TemporaryDirectory(prefix="regional-drafts-")
