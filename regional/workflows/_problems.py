"""Messages taken apart into file, place and words, with the line of the file that they point at."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from regional._errors import InputError, worded
from regional.formats import read_text
from regional.workflows._study_texts import TEXT_SUFFIXES

_LARGEST_QUOTED = 50_000_000
_LONGEST_LINE = 200


@dataclass(frozen=True)
class Problem:
    """A message in the current language. `quoted` has the line at fault and any header, by number."""

    text: str
    file: Path | None = None
    place: str = ""
    quoted: tuple[tuple[int, str], ...] = ()


def problem_of(message: str, folder: Path) -> Problem:
    """A message in either language, about the study in a folder."""
    message = worded(message)
    for end in re.finditer(r"[,:] ", message.partition("\n")[0]):
        file, rest = folder / message[: end.start()], message[end.end() :]
        with suppress(OSError, ValueError):
            if file.is_file():
                place, _, rest = rest.partition(": ") if end[0] == ", " else ("", "", rest)
                return Problem(_shortened(rest, folder), file, place, _quoted(file, place, folder))
    return Problem(_shortened(message, folder))


def _shortened(text: str, folder: Path) -> str:
    return text.replace(str(folder / "x")[:-1], "")


def _quoted(file: Path, place: str, folder: Path) -> tuple[tuple[int, str], ...]:
    found = re.match(r"(?:line|Zeile) (\d+)", place)
    is_text = file.suffix.lower() in TEXT_SUFFIXES and file.stat().st_size < _LARGEST_QUOTED
    if not (found and is_text and file.resolve().is_relative_to(folder.resolve())):
        return ()
    try:
        lines = read_text(file).splitlines()
    except InputError:
        return ()
    numbers = sorted({int(found[1])} | ({1} if file.suffix.lower() == ".csv" else set()))
    return tuple((own, lines[own - 1][:_LONGEST_LINE]) for own in numbers if 0 < own <= len(lines))
