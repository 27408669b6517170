"""A study file in the making."""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from regional._errors import some_of

DERIVED_TABLE = "gauges_from_headers.csv"
_FIRST_SECTIONS = ("gauges", "maxima", "terrain", "catchments", "rivers")
_FEWEST_FOR_A_PATTERN = 4
_WIDTH = 100
_DEFAULTS = """\
[estimate]
method = "combined"
return_periods = [2, 5, 10, 30, 100, 300]
confidence = 0.8
"""


@dataclass(eq=False)
class Draft:
    """The keys of each section, what the user has yet `to_do`, and why files are `unused`."""

    folder: Path
    unused: dict[Path, str]
    to_do: list[str]
    sections: dict[str, dict[str, object]] = field(default_factory=dict)

    def add(self, section: str, **keys: object) -> None:
        """Add the keys that have a value."""
        self.sections.setdefault(section, {}).update({key: value for key, value in keys.items() if value})

    def path(self, file: Path) -> str:
        """As the study file names it."""
        return file.relative_to(self.folder).as_posix()

    def paths(self, files: Sequence[Path]) -> str | list[str]:
        """The files, with a pattern wherever one names just those of a folder."""
        groups = defaultdict(list)
        for file in files:
            groups[file.parent, file.suffix].append(file)
        named: list[str] = []
        for (parent, suffix), group in groups.items():
            starts = {re.split(r"[\d\[*?]", file.stem)[0] for file in group}
            pattern = f"{starts.pop() if len(starts) == 1 else ''}*{suffix}"
            # The gauge table that is about to be written must not match.
            is_exact = set(parent.glob(pattern)) == set(group) and not (
                parent == self.folder and Path(DERIVED_TABLE).match(pattern)
            )
            named += (
                [self.path(parent / pattern)]
                if is_exact and len(group) >= _FEWEST_FOR_A_PATTERN
                else map(self.path, group)
            )
        return named[0] if len(named) == 1 else named

    def text(self) -> str:
        """The study file."""
        lines = ["# Drafted by `regional init`. Read it through, then try `regional check`."]
        for note in self.to_do:
            lines += textwrap.wrap(
                " ".join(note.split()), _WIDTH, initial_indent="# To do: ", subsequent_indent="#   "
            )
        lines.append(f"name = {_toml(self.folder.resolve().name)}")
        for section in dict.fromkeys(
            [*(name for name in _FIRST_SECTIONS if name in self.sections), *self.sections]
        ):
            lines += [
                "",
                f"[{section}]",
                *(f"{key} = {_toml(value)}" for key, value in self.sections[section].items()),
            ]
        return "\n".join([*lines, "", _DEFAULTS])

    def report(self, written: Sequence[str]) -> str:
        """What was found, for the terminal."""
        lines = [f"Written to {self.folder}: {', '.join(written)}"]
        for section, keys in self.sections.items():
            values = (
                f"{key} = {some_of(value, 3) if isinstance(value, list) else value}"
                for key, value in keys.items()
            )
            lines.append(f"  [{section}] {'; '.join(values)}")
        by_reason = defaultdict(list)
        for file, why in self.unused.items():
            by_reason[why].append(self.path(file))
        lines += [f"Not used: {some_of(files, 3)}: {why}" for why, files in by_reason.items()]
        lines += [f"To do: {note}" for note in self.to_do]
        return "\n".join([*lines, f"Next: regional check {self.folder}"])


def _toml(value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    text = json.dumps(value, ensure_ascii=False)
    if isinstance(value, list) and len(text) > _WIDTH:
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return text
