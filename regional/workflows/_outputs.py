"""What the workbench asks of results, and writes from a run. The files go where the commands put them."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import pandas as pd

from regional._errors import InputError
from regional._runtime import EDITION_MARK
from regional.catchments import plain_name
from regional.formats import safe_file_name
from regional.report import (
    Particulars,
    diagram_picture,
    profile_picture,
    write_change_report,
    write_diagrams,
    write_profiles,
    write_sheets,
)
from regional.results import (
    Changes,
    Diagram,
    FoundPlace,
    GaugeChoice,
    Results,
    WaveLead,
    has_shapes,
    main_profiles,
    nearest_place,
    place_by_id,
    profile_of_river,
    profile_through,
    specific_discharge_diagram,
)
from regional.workflows._editions import changes_between
from regional.workflows._hydrograph.request import HydrographOptions
from regional.workflows._hydrograph.wave import WaveDesign, design_wave, write_wave_folder

if TYPE_CHECKING:
    from regional.figures import Against

_FIGURE_FORMATS = ("pdf", "png")
_CLEAR_OF_THE_ENDS_M = 5


@dataclass(frozen=True)
class Pick:
    """A place in any results of a study: a gauge, a site, a reach's lower end, or a `point` on a reach."""

    kind: str
    id: str
    point: tuple[float, float] | None = None

    @classmethod
    def on_reach(cls, results: Results, key: str, share: float) -> Self:
        """Some `share` of the way down a reach. It keeps clear of the ends, which lie on other rivers too."""
        if not has_shapes(results.reaches):
            return cls("reach", key)
        line = results.reaches.geometry[key]
        if (metres := max(share * line.length, _CLEAR_OF_THE_ENDS_M)) > line.length - _CLEAR_OF_THE_ENDS_M:
            return cls("reach", key)
        point = line.interpolate(metres)
        return cls("reach", key, (point.x, point.y))

    @property
    def words(self) -> tuple[str, ...]:
        """As the commands take it."""
        return tuple(map(repr, self.point)) if self.point else (f"{self.kind}:{self.id}",)

    @property
    def stem(self) -> str:
        """For the name of a file."""
        return "x{:.0f}_y{:.0f}".format(*self.point) if self.point else f"{self.kind}-{self.id}"

    def is_in(self, results: Results) -> bool:
        """Whether they have its id."""
        return self.kind in results.layers and self.id in results.layers[self.kind].index

    def within(self, results: Results) -> FoundPlace:
        """As `regional at` finds it. A place without values is an error that gives the reason."""
        return nearest_place(results, *self.point) if self.point else place_by_id(results, self.words[0])


@dataclass(frozen=True)
class FigureRequest:
    """A profile, or else a diagram: of a river by name, of that of a place, or of all."""

    is_profile: bool
    subject: str | Pick | None
    flood: str
    against: "Against"
    final: bool

    def picture(self, results: Results, note: str) -> bytes:
        """For the screen, with a `note` at its foot."""
        if self.is_profile:
            profile = self._profile(results)
            return profile_picture(results, profile, self._floods, self.against, note, final=self.final)
        return diagram_picture(results, self._diagram(results), note, final=self.final)

    def write(self, run: Results, folder: Path) -> list[Path]:
        """The figure and its tables."""
        if not self.is_profile:
            return write_diagrams(
                run, [self._diagram(run)], folder / "figures", _FIGURE_FORMATS, final=self.final
            )
        gauge = self.subject.id if isinstance(self.subject, Pick) and self.subject.kind == "gauge" else ""
        profiles = [(self._profile(run), gauge)]
        return write_profiles(
            run, profiles, folder / "figures", _FIGURE_FORMATS, self._floods, self.against, final=self.final
        )

    @property
    def _floods(self) -> list[str]:
        # HQ100 comes with the usual others, and would take the band from any other.
        return [] if self.flood == "hq100" else [self.flood]

    def _profile(self, results: Results) -> pd.DataFrame:
        if isinstance(self.subject, Pick):
            return profile_through(results, self.subject.within(results))
        if self.subject:
            return profile_of_river(results, self.subject)
        if not (main := main_profiles(results)):
            raise InputError("the results have no reaches", "Add [terrain] or [catchments], and run again.")
        return main[0]

    def _diagram(self, results: Results) -> Diagram:
        if isinstance(place := self.subject, Pick):
            return specific_discharge_diagram(
                results, self.flood, GaugeChoice(above=f"{place.kind}:{place.id}")
            )
        return specific_discharge_diagram(results, self.flood, GaugeChoice(river=place))


@dataclass(frozen=True)
class WaveRequest:
    """The design wave of a place, and the basin for a release if one is given."""

    place: Pick
    return_period: float
    lead: WaveLead
    release_m3s: float | None

    def design(self, results: Results) -> WaveDesign:
        """As `regional wave` makes it."""
        options = HydrographOptions(
            place=self.place.words, return_period=self.return_period, release_m3s=self.release_m3s
        )
        return design_wave(results.without_further_columns(), options, self.lead, None)

    def write(self, run: Results, folder: Path) -> list[Path]:
        """Into a folder of its own."""
        name = safe_file_name(f"{self.place.stem}_hq{self.return_period:g}_{self.lead}")
        return write_wave_folder(self.design(run), folder / "waves" / name)


class Edition(NamedTuple):
    """An edition, as the mark in its folder describes it."""

    name: str
    date: str
    by: str
    folder: Path


def river_names(results: Results) -> list[str]:
    """Those that have values, in the order of the alphabet."""
    places = results.gauges if results.reaches is None else results.reaches
    names = places.dropna(subset="hq100").reindex(columns=["river"])["river"].dropna()
    return sorted(set(names) - {""}, key=plain_name)


def matching(texts: pd.Series, words: str) -> pd.Index:
    """The keys of the texts that hold all the words, whatever their case and the spelling of umlauts.

    Those that hold them as whole words come first.

    >>> list(matching(pd.Series({1: "Laimbach", 2: "Imbach, Krems", 3: "Krems"}), "imbach"))
    [2, 1]
    """
    wanted = set(map(plain_name, words.split()))
    found = texts[texts.map(lambda text: all(word in plain_name(text) for word in wanted))]
    parts = found.map(lambda text: len(wanted - set(map(plain_name, text.split()))))
    return parts.sort_values(kind="stable").index


def have_same_reaches(one: Results, other: Results) -> bool:
    """Whether the map of one can show the values of the other."""
    if not (has_shapes(one.reaches) and has_shapes(other.reaches)):
        return False
    lines, others = one.reaches.geometry, other.reaches.geometry
    return lines.index.equals(others.index) and bool(lines.geom_equals_exact(others, 0.01).all())


def editions_in(folder: Path, more: Sequence[Path] = ()) -> list[Edition]:
    """The editions in a folder and in `more` folders of their own, the latest first."""
    editions = []
    for own in dict.fromkeys(path.resolve() for path in (*folder.glob("*"), *more)):
        with suppress(OSError, ValueError, KeyError, TypeError):
            mark = json.loads((own / EDITION_MARK).read_text("utf-8"))
            edition = Edition(str(mark["edition"]), str(mark["issued_on"]), str(mark["issued_by"] or ""), own)
            editions.append(((own / EDITION_MARK).stat().st_mtime, edition))
    editions.sort(key=lambda found: (found[1].date, found[0]), reverse=True)
    return [edition for _, edition in editions]


def write_statement(run: Results, folder: Path, place: Pick, name: str, particulars: Particulars) -> Path:
    """The PDF. One with another name or file number does not replace it."""
    run = run.without_further_columns()
    key = " ".join(filter(None, [particulars.file_number, name, place.stem]))
    letter = place.within(run).named(name), particulars
    return write_sheets(run, {key: letter}, folder / "sheets", lambda _: None)[key]


def compare_with_edition(
    run: Results, folder: Path, edition: Edition, threshold: float | None
) -> tuple[Changes, list[Path]]:
    """The changes since an edition, and the files of their report."""
    changes, since = changes_between(edition.folder, run, threshold)
    return changes, write_change_report(changes, since, run, folder / "changes")
