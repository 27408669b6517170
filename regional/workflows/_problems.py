"""Messages taken apart into file, place and words, with the line of the file that they point at."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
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


def problems_of(messages: Iterable[str], folder: Path) -> list[Problem]:
    """Messages in either language, about the study in a folder."""
    lines_of = cache(partial(_lines, folder=folder))
    return [_problem(worded(message), folder, lines_of) for message in messages]


def _problem(message: str, folder: Path, lines_of: Callable[[Path], list[str]]) -> Problem:
    for end in re.finditer(r"[,:] ", message.partition("\n")[0]):
        file, rest = folder / message[: end.start()], message[end.end() :]
        with suppress(OSError, ValueError):
            if file.is_file():
                place, _, rest = rest.partition(": ") if end[0] == ", " else ("", "", rest)
                return Problem(_shortened(rest, folder), file, place, _quoted(file, place, rest, lines_of))
    return Problem(_shortened(message, folder))


def _shortened(text: str, folder: Path) -> str:
    return text.replace(str(folder / "x")[:-1], "")


def _lines(file: Path, folder: Path) -> list[str]:
    """None of a file that is no text, or lies outside the folder."""
    is_text = file.suffix.lower() in TEXT_SUFFIXES and file.stat().st_size < _LARGEST_QUOTED
    with suppress(InputError):
        if is_text and file.resolve().is_relative_to(folder.resolve()):
            return read_text(file).split("\n")
    return []


def _quoted(
    file: Path, place: str, text: str, lines_of: Callable[[Path], list[str]]
) -> tuple[tuple[int, str], ...]:
    found, suffix = re.match(r"(?:line|Zeile) (\d+)", place), file.suffix.lower()
    lines = lines_of(file) if found or suffix == ".toml" else []
    number = int(found[1]) if found else _line_in_study(lines, text)
    numbers = sorted({number, 1} if suffix == ".csv" else {number})
    return tuple((own, lines[own - 1][:_LONGEST_LINE]) for own in numbers if 0 < own <= len(lines))


def _line_in_study(lines: list[str], text: str) -> int:
    """The line that a message names, or the only one with the key that it names. Else 0.

    >>> _line_in_study(["[gauges]", "crs = 1", "[sites]", "crs = 2"], "the key 'sites.crs' is unknown")
    4
    """
    if found := re.search(r"\(at line (\d+)", text):
        return int(found[1])
    named, section, numbers = re.search(r"^[\w.]+(?=:| is )|(?<=')[\w.]+(?=')", text), "", []
    for number, line in enumerate(lines, 1):
        if header := re.match(r"\s*\[+([^]]+)", line):
            section = key = header[1].strip().replace('"', "")
        else:
            key = f"{section}.{line.partition('=')[0].strip()}".lstrip(".")
        numbers += [number] * bool(named and key == named[0])
    return numbers[0] if len(numbers) == 1 else 0
