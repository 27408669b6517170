"""What all tabs share: the open study, and the work that is going on."""

import asyncio
import contextvars
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from regional._errors import InputError, tell
from regional._language import tr
from regional.results import Results
from regional.settings import stated_language
from regional.workbench._files import OfferedFiles
from regional.workbench._job import Job
from regional.workflows import Findings, OpenStudy, Trial, check_study, run_kept_files, studies_in

_Result = TypeVar("_Result")
_LOOK_EVERY_S = 1.5


class Bench:
    """A tab redraws whenever `version` has risen. `study` is None in a folder that has none yet.

    `findings` are those of the last check or failed run, and `step` is what an estimate is doing.
    """

    def __init__(self, path: Path) -> None:
        self.files = OfferedFiles()
        self.maps: dict[str, str] = {}
        self.version = 0
        self.job: Job[Any] | None = None
        self.step = ""
        self.stop: Callable[[], None] = lambda: None
        # One thread changes the study. Another draws, since matplotlib takes no two at once.
        self._changing, self._drawing = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._waiting, self._looked = 0, 0.0
        self.open(path)

    def open(self, path: Path) -> None:
        """Turn to a study file, or to a folder with or without one."""
        if not path.exists():
            raise InputError("there is no such file or folder", "Give the folder of a study.", file=path)
        self._require_no_job()
        path = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
        file = next(iter(studies_in(path)), None) if path.is_dir() else path
        self.folder = file.parent if file else path
        self.study = OpenStudy(file) if file else None
        self.language = stated_language(file) if file else None
        self.findings: Findings | None = None
        self.is_loading = file is not None
        self._looked = 0.0
        self.version += 1

    async def draw(self, work: Callable[..., _Result], *arguments: Any, **keywords: Any) -> _Result:
        """Do what only reads results, while the pages stay alive."""
        return await _within(self._drawing, partial(work, *arguments, **keywords))

    async def change(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        """Call a method of the study, and let all tabs follow."""
        try:
            return await self._in_turn(work, *arguments)
        finally:
            self.version += 1

    async def look(self) -> None:
        """Notice what other programs have done to the files."""
        study = self.study
        if study and not self._waiting and time.monotonic() > self._looked + _LOOK_EVERY_S:
            has_changed = await self._in_turn(study.look)
            self._looked = time.monotonic()
            if has_changed and study is self.study:
                self.is_loading = False
                self.version += 1

    async def prepare_trials(self) -> None:
        """The first estimate is slow, so it is made while the user fills in a form."""
        assert self.study is not None
        await self._in_turn(self.study.prepare_trials, self.report_step)

    def report_step(self, step: str) -> None:
        """The `progress` of an estimate."""
        self.step = step

    async def check(self) -> None:
        """Find all problems of the inputs."""
        assert self.study is not None
        self.findings = None
        self.findings = await self._in_a_job(tr("Checking"), check_study, self.study.file)

    async def run(self) -> None:
        """Run the kept files."""
        study = self.study
        assert study is not None
        await self._in_turn(study.require_no_trial)
        self.findings = None
        try:
            await self._in_a_job(tr("Running"), run_kept_files, study.file, study.results_folder)
        finally:
            await self.change(study.look)

    def cancel(self) -> None:
        """Stop the run or the check."""
        if self.job:
            self.job.cancel()

    async def keep(self, trial: Trial) -> None:
        """Not during a run, which would be lost."""
        assert self.study is not None
        self._require_no_job()
        await self.change(self.study.keep, trial)

    async def current_run(self) -> Results:
        """A run of the files as they are, which is made first if there is none."""
        study = self.study
        assert study is not None
        if job := self.job:
            await job.wait()
        if run := await self._in_turn(study.current_run):
            return run
        await self.run()
        if run := await self._in_turn(study.current_run):
            return run
        raise study.fault or InputError("the files have changed since the run", "Run it again.")

    def _require_no_job(self) -> None:
        if self.job:
            raise InputError("a run or a check is going on", "Wait for it, or cancel it.")

    async def _in_turn(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        self._waiting += 1
        try:
            return await _within(self._changing, partial(work, *arguments))
        finally:
            self._waiting -= 1
            self.step = ""

    async def _in_a_job(self, title: str, work: Callable[..., _Result], *arguments: object) -> _Result:
        self._require_no_job()
        self.job = job = Job(title, work, *arguments)
        try:
            return await job.result()
        finally:
            self.job = None
            self.version += 1
            for text in job.warnings:
                tell(text)


async def _within(thread: ThreadPoolExecutor, work: Callable[[], _Result]) -> _Result:
    """The context holds the language, and who listens for warnings."""
    return await asyncio.get_running_loop().run_in_executor(thread, contextvars.copy_context().run, work)
