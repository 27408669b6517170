"""A study's files as a list, and those that are text as something to mend."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from regional._errors import InputError, held_warnings
from regional._runtime import FileChange, content_of, save_in_place
from regional.formats import EditableText, EditableToml, KeyPath, NotEditableError
from regional.settings import paths_in, read_study, study_in

TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".toml", ".dat", ".zrx", ".am", ".rdb")
_FIRST_SECTIONS = ("gauges", "sites", "terrain", "catchments", "rivers", "attributes")
# A page may send a megabyte at once.
_LARGEST_BYTES = 900_000


@dataclass(frozen=True)
class StudyText:
    """A text file in a study's `folder`, as it was read."""

    file: Path
    folder: Path
    content: bytes

    @staticmethod
    def can_be(file: Path, folder: Path) -> bool:
        """Whether it is a small text file, and lies in the folder."""
        is_own = file.is_file() and file.resolve().is_relative_to(folder.resolve())
        return is_own and file.suffix.lower() in TEXT_SUFFIXES and file.stat().st_size < _LARGEST_BYTES

    @classmethod
    def read(cls, file: Path, folder: Path) -> Self:
        """Refuses a file that could not be written back as it is."""
        try:
            if not cls.can_be(file, folder) or (content := content_of(file)) is None:
                raise NotEditableError
            EditableText.of(content)
        except NotEditableError:
            raise _not_from_here(file) from None
        return cls(file, folder, content)

    @property
    def text(self) -> str:
        """With plain line ends."""
        return "".join(line.rstrip("\r\n") + "\n" for line in EditableText.of(self.content).lines)

    def save(self, text: str) -> None:
        """In the file's own encoding and line ends, unless it has changed since it was read."""
        if text == self.text:
            return
        old = EditableText.of(self.content)
        try:
            new = old.with_lines(0, len(old.lines), text.replace("\n", old.line_end)).content
        except NotEditableError:
            raise _not_from_here(self.file) from None
        save_in_place(self.folder, {self.file: FileChange(self.content, new)})


def set_in_study(file: Path, keys: KeyPath, value: str) -> None:
    """Set one key of a study file, and keep all else as it is written."""
    old = StudyText.read(file, file.parent).content
    try:
        new = EditableToml.of(old, file).set(keys, value).content
    except NotEditableError:
        raise _not_from_here(file) from None
    with held_warnings():
        study_in(StudyText(file, file.parent, new).text, file)
    save_in_place(file.parent, {file: FileChange(old, new)})


def files_by_section(file: Path) -> list[tuple[str, Path]]:
    """Each file or pattern that a study names, after its section."""
    with held_warnings():
        sections = dict(read_study(file))
    names = dict.fromkeys([*_FIRST_SECTIONS, *sections])
    return [(name, path) for name in names for path in dict.fromkeys(paths_in(sections[name]))]


def _not_from_here(file: Path) -> InputError:
    return InputError(
        "this file cannot be changed safely from here", "Make the change in the file itself.", file=file
    )
