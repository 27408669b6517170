"""A study that somebody is working on: its last run, the values of its files, and a judgement on trial.

Three kinds of values are kept apart. Only those of a run of the files as they are now may leave the screen.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd

from regional._errors import InputError, held_warnings, some_of
from regional._runtime import (
    ChangedOutsideError,
    announce_outputs,
    claimed,
    file_state,
    second_process,
    warn_if_in_use,
)
from regional.formats import named_files
from regional.results import GEOPACKAGE, REPORT_FILES, FoundPlace, Results, nearest_place, read_results
from regional.settings import Study, paths_in, read_study
from regional.study import HeldStudy, Progress, hold, is_run_of, run
from regional.workflows._editing.draft import Draft
from regional.workflows._editing.editor import StudyEditor
from regional.workflows._init import STUDY_FILE
from regional.workflows._outputs import Edition, Pick, editions_in
from regional.workflows._study_texts import set_in_study

Standing = Literal["none", "current", "preview", "outdated", "trial"]
_SUSPECT_FLOOD = re.compile(r".* m³/s in \d+ (?=.*that its neighbours suggest for that year)")
_States = dict[Path, object]
_LEAST_SHOWN, _MOST_NEW_PLACES = 0.001, 30


@dataclass(frozen=True, eq=False)
class Trial:
    """A judgement that no file holds yet, with the values `before` and `after` it."""

    draft: Draft
    before: Results
    after: Results
    states: _States

    @cached_property
    def field(self) -> str:
        """What shows its effect: HQ100, or the design value if it changes that alone."""
        has_design = any("design_hq100" in own.issued_floods for own in (self.before, self.after))
        return (
            "design_hq100" if has_design and not any(map(len, self._changes("hq100").values())) else "hq100"
        )

    @cached_property
    def changes(self) -> dict[str, pd.Series]:
        """For each kind of place, the relative changes that can be seen."""
        return self._changes(self.field)

    @property
    def warnings(self) -> list[str]:
        """Those that it has brought."""
        return new_warnings(self.before.messages, self.after.messages)

    @property
    def new_sites(self) -> list[str]:
        """Those that its judgements at points have made."""
        old, new = (
            own.layers["site"].index if "site" in own.layers else () for own in (self.before, self.after)
        )
        return [key for key in new if key not in old]

    def values_at(self, place: Pick) -> tuple[float, float]:
        """The `field` before and after. It is NaN where the place has no values."""
        return self._values(place, self.field)

    def _values(self, place: Pick, field: str) -> tuple[float, float]:
        old, new = self.place_before(place), None
        with suppress(InputError):
            new = place.within(self.after)
        before, after = (
            own.values.get(field, own.values["hq100"]) if own else math.nan for own in (old, new)
        )
        return before, after

    def place_before(self, place: Pick) -> FoundPlace | None:
        """One that is new, such as a site or a part of the reach that it cuts, is found by its position."""
        with suppress(InputError):
            if place.point or place.is_in(self.before):
                return place.within(self.before)
            found = place.within(self.after)
            if found.point is not None:
                area_km2 = found.values.get("network_area_km2", found.values["area_km2"])
                return nearest_place(self.before, found.point.x, found.point.y, area_km2=area_km2)
        return None

    def _changes(self, field: str) -> dict[str, pd.Series]:
        changes = {}
        for kind in self.after.layers.keys() & self.before.layers.keys():
            old, new = (own.layers[kind] for own in (self.before, self.after))
            change = new.get(field, new["hq100"]) / old.get(field, old["hq100"]) - 1
            for key in new.index.difference(old.index)[:_MOST_NEW_PLACES]:
                was, now = self._values(Pick(kind, key), field)
                change[key] = now / was - 1
            changes[kind] = change[change.abs() > _LEAST_SHOWN]
        return changes


class OpenStudy:
    """Its methods are for one thread at a time. Any thread may read its attributes.

    `values` are those of the files when they were last run or estimated. `fault` tells why the stored run
    cannot be read.
    """

    def __init__(self, file: Path) -> None:
        self.file, self.folder = file, file.parent
        # Variants of a study often share a folder.
        self.results_folder = self.folder / ("results" if file.name == STUDY_FILE else f"results_{file.stem}")
        self.editions_folder = self.folder / "editions"
        self.run: Results | None = None
        self.values: Results | None = None
        self.trial: Trial | None = None
        self.fault: InputError | None = None
        self._standing: Standing = "none"
        self._editor: StudyEditor | None = None
        self._held: HeldStudy | None = None
        self._stored_state: object = None
        self._seen: _States = {}
        self._estimated: _States = {}

    @property
    def standing(self) -> Standing:
        """What `shown` is: a current run, a preview of the saved files, older than them, or a trial."""
        return "trial" if self.trial else self._standing

    @property
    def shown(self) -> Results | None:
        """The values for the screen."""
        return trial.after if (trial := self.trial) else self.values

    @property
    def is_run_current(self) -> bool:
        """Whether the stored run was one of the files when they were last looked at."""
        return self._standing == "current"

    @property
    def is_trial_outdated(self) -> bool:
        """Whether the files have changed since the trial was made, so that it must be made again."""
        return (trial := self.trial) is not None and trial.states != self._seen

    @property
    def last_kept(self) -> Draft | None:
        """What `undo` would take back."""
        return self._editor.last_kept if self._editor else None

    def look(self, *, closely: bool = False) -> bool:
        """Follow the files, and tell whether anything has changed. `closely` trusts no time stamp."""
        states, stored = input_states(self.file), file_state(self.results_folder / GEOPACKAGE)
        is_new = (states, stored) != (self._seen, self._stored_state)
        if not (is_new or closely):
            return False
        if stored != self._stored_state:
            self._read_run(is_there=stored is not None)
        self._seen, self._stored_state, standing = states, stored, self._standing
        if self._run_is_current():
            self.values, self._standing = self.run, "current"
        elif states == self._estimated:
            self._standing = "preview"
        else:
            self.values = self.values or self.run
            self._standing = "outdated" if self.values else "none"
        return is_new or standing != self._standing

    def current_run(self) -> Results | None:
        """The stored run, if it is one of the files as they are. For all that is handed on to others."""
        self.require_no_trial()
        self.look(closely=True)
        return self.run if self._standing == "current" else None

    def require_no_trial(self) -> None:
        """Whoever sees a trial on the screen would take a run to include it."""
        if self.trial:
            raise InputError("a decision is on trial", "Keep or discard it first.")

    def draft(self) -> Draft:
        """What a further judgement starts from: the trial, or else the files."""
        return self.trial.draft if self.trial else self._fresh_editor().current

    def try_out(self, draft: Draft, progress: Progress) -> None:
        """Add the last step of a draft to the trial. Another tab may have acted since the draft began."""
        earlier = self.trial.draft.steps if self.trial else ()
        self._try(replace(draft, steps=(*earlier, draft.steps[-1])), progress)

    def try_again(self, progress: Progress) -> None:
        """Make the trial anew, on the files as they are now."""
        if self.trial:
            self._try(self.trial.draft, progress)

    def discard(self) -> None:
        """End the trial. No file has known of it."""
        self.trial = None

    def keep(self, trial: Trial) -> None:
        """Write the trial that the user has seen into the study's files."""
        if trial is not self.trial or self._editor is None:
            raise InputError("the trial was changed in another tab")
        self.look()
        if changed := _differing(trial.states, self._seen):
            raise ChangedOutsideError(changed[0])
        self._editor.keep(trial.draft)
        states = input_states(self.file)
        self.values, self.trial = trial.after, None
        self._estimated = {} if self._editor.changed_outside() else states
        self.look(closely=True)

    def undo(self, progress: Progress) -> None:
        """Take the decision that was last kept out of the files again."""
        self.require_no_trial()
        self._fresh_editor().undo()
        self.estimate(progress)

    def editions(self) -> list[Edition]:
        """Those in the study's folder and the one that it follows, the latest first."""
        followed = []
        with suppress(InputError):
            followed = [section.last.parent] if (section := read_study(self.file).edition) else []
        return editions_in(self.editions_folder, followed)

    def follow(self, edition: Edition, progress: Progress) -> None:
        """Keep an edition's values in force."""
        self.require_no_trial()
        folder = edition.folder
        folder = folder.relative_to(self.folder) if folder.is_relative_to(self.folder) else folder
        set_in_study(self.file, ("edition", "last"), folder.as_posix())
        # `undo` would seem to take this back.
        self._editor = None
        self.estimate(progress)

    def prepare_trials(self, progress: Progress) -> None:
        """Bring the study into memory, after which estimates are quick. A trial will tell of any fault."""
        with suppress(InputError), held_warnings():
            self._held = self._held or hold(self.file, progress=progress)

    def estimate(self, progress: Progress) -> Results:
        """The values of the files as they are."""
        self.look()
        if self._standing not in ("current", "preview"):
            states = self._seen
            self.values = self._estimate(read_study(self.file), progress)
            self._estimated, self._standing = states, "preview"
        assert self.values is not None
        return self.values

    def _fresh_editor(self) -> StudyEditor:
        if self._editor is None:
            self._editor = StudyEditor(self.file)
        elif self._editor.changed_outside():
            self._editor.reload()
        return self._editor

    def _try(self, steps: Draft, progress: Progress) -> None:
        # The judgement may be just what mends a study that cannot be estimated.
        with suppress(InputError):
            self.estimate(progress)
        states, draft = self._seen, self._fresh_editor().current.after(steps)
        if draft.changed_files:
            after = self._estimate(draft.study(), progress)
            self.trial = Trial(draft, self.values or after, after, states)
        else:
            self.trial = None

    def _estimate(self, study: Study, progress: Progress) -> Results:
        with held_warnings():
            self._held = self._held or hold(study, progress=progress)
            return self._held.estimate(study, progress=progress)

    def _read_run(self, *, is_there: bool) -> None:
        earlier, self.run, self.fault = self.run, None, None
        try:
            with held_warnings():
                self.run = read_results(self.results_folder) if is_there else None
        except InputError as error:
            self.fault = error
        if self.values is earlier:
            self.values, self._estimated = self.run, {}

    def _run_is_current(self) -> bool:
        with suppress(InputError), held_warnings():
            return self.run is not None and is_run_of(read_study(self.file), self.run.metadata)
        return False


def new_warnings(before: Sequence[str], after: Sequence[str]) -> list[str]:
    """A suspect flood is the same one, even if what its neighbours suggest for it has moved."""

    def subject(text: str) -> str:
        return found[0] if (found := _SUSPECT_FLOOD.match(text)) else text

    known = set(map(subject, before))
    return [text for text in after if subject(text) not in known]


def studies_in(folder: Path) -> list[Path]:
    """The files in a folder that may be studies, the usual one first."""
    files = []
    for file in sorted(folder.glob("*.toml")):
        with suppress(OSError):
            files += [file] * (file.name == STUDY_FILE or b"[gauges]" in file.read_bytes())
    return sorted(files, key=lambda file: file.name != STUDY_FILE)


def input_states(file: Path) -> _States:
    """What changes whenever the study file, or a file that it names, is written."""
    states = {file: file_state(file)}
    with suppress(InputError), held_warnings():
        states |= {own: file_state(own) for own in named_files(paths_in(read_study(file)))}
    return states


def run_kept_files(file: Path, folder: Path, progress: Progress) -> None:
    """Run a study into a folder, as `regional run` does, unless its files change meanwhile."""
    with claimed(folder, wait=False), second_process():
        announce_outputs([folder / name for name in (GEOPACKAGE, *REPORT_FILES)])
        warn_if_in_use(folder / GEOPACKAGE)
        before = input_states(file)
        # The results keep these.
        with held_warnings():
            results = run(file, progress=progress)
        # They would pass for results of the changed files.
        if changed := [own.name for own in _differing(before, input_states(file))]:
            raise InputError(f"files were changed during the run: {some_of(changed)}", "Run it again.")
        progress("Writing the results")
        results.write(folder)


def _differing(old: _States, new: _States) -> list[Path]:
    return [file for file in old | new if old.get(file) != new.get(file)]
