"""A study's own files as the store of its judgements."""

from os import PathLike
from pathlib import Path
from threading import RLock

from regional._errors import InputError
from regional._runtime import FileChange, content_of, file_state, save_in_place
from regional.formats import named_files
from regional.settings import paths_in, study_file
from regional.workflows._editing.draft import Draft
from regional.workflows._editing.snapshot import Snapshot


class StudyEditor:
    """Drafts start from `current`, and touch no file until they are kept.

    >>> from regional.formats import Justification
    >>> from regional.workflows import Place
    >>> editor = StudyEditor("sample_data")
    >>> draft = editor.current.add("exclusion", Place("gauge", "G003"), {}, Justification("Backwater"))
    >>> draft.study().excluded_gauges["G003"].reason, editor.current.judgements()
    ('Backwater', [])
    """

    current: Draft
    """The study as it was last read or saved: a draft without steps."""

    def __init__(self, study: str | PathLike[str]) -> None:
        self.file = study_file(study).absolute()
        self._kept: list[Draft] = []
        self._lock = RLock()
        self.reload()

    def reload(self) -> None:
        """Read the files as they are now. `current.after(draft)` then repeats a draft that was refused."""
        with self._lock:
            files = Snapshot.read(study_file(self.file))
            others = (file for file in named_files(paths_in(files.study)) if file not in files.contents)
            self._states = {file: file_state(file) for file in others if not file.is_dir()}
            self.current = Draft(files, files)

    def changed_outside(self) -> list[Path]:
        """The study's files, of any kind, that are no longer as they were read."""
        with self._lock:
            texts = [file for file, own in self.current.changes.items() if content_of(file) != own.old]
            return texts + [file for file, state in self._states.items() if file_state(file) != state]

    def keep(self, draft: Draft) -> None:
        """Write a draft to disk, whole or not at all.

        Raises:
            ChangedOutsideError: If a file that holds judgements is not as the draft found it.
        """
        with self._lock:
            self._save(draft.changes)
            self._kept.append(draft)

    @property
    def last_kept(self) -> Draft | None:
        """The draft that `undo` would take back."""
        return self._kept[-1] if self._kept else None

    def undo(self) -> None:
        """Restore the files that the last kept draft wrote, unless they have changed since."""
        with self._lock:
            if (draft := self.last_kept) is None:
                raise InputError("no decision has been kept that could be undone")
            changes = draft.changes
            self._save(
                {file: FileChange(changes[file].new, changes[file].old) for file in draft.changed_files}
            )
            self._kept.pop()

    def _save(self, changes: dict[Path, FileChange]) -> None:
        save_in_place(self.file.parent, changes)
        # Reading again would hide what has changed outside.
        contents = {file: own.old for file, own in self.current.changes.items()}
        files = Snapshot(self.file, contents | {file: own.new for file, own in changes.items()})
        self.current = Draft(files, files)
