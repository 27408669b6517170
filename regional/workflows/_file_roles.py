"""A new study whose maker confirms what each file is."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from regional._errors import InputError
from regional._language import tr
from regional.formats import (
    TABLE_SUFFIXES,
    GisLayer,
    Survey,
    TableOptions,
    read_discharge_table,
    read_table,
    survey_folder,
)
from regional.results import coordinate_system
from regional.workflows._init import DERIVED_TABLE, STUDY_FILE, StudyDraft, drafted

UNUSED = "unused"
_OF_TABLES = ("discharges", "gauges", "sites", "historical_floods", "perception_thresholds")
_OF_SHAPES = {
    "raster": ("dem", "flow_directions", "raster"),
    "polygons": ("catchments", "lakes", "area_of_interest"),
    "lines": ("rivers",),
    "points": ("gauges", "sites"),
}
_FEWEST_FOR_A_GROUP = 8
# Of the remarks of a draft, those that confirming it answers.
_ANSWERED = ("Is it?", "Are they?", "Add the system of x and y")


@dataclass(frozen=True, eq=False)
class FoundFiles:
    """A file, a layer, or many files of one kind. It seems to have the `role`, and can have the `choices`."""

    name: str
    files: tuple[Path, ...]
    layers: tuple[GisLayer, ...]
    role: str
    choices: tuple[str, ...]
    why_unused: str


@dataclass(frozen=True, eq=False)
class Proposal:
    """What a folder seems to hold. `crs` is the system of the places' x and y, as far as the files tell."""

    folder: Path
    found: list[FoundFiles]
    crs: str
    survey: Survey

    def confirm(self, roles: Mapping[FoundFiles, str], crs: str, language: str) -> Path:
        """Write the study file for these roles, and give it. No file is replaced."""
        for name in (STUDY_FILE, DERIVED_TABLE):
            if (self.folder / name).exists():
                raise InputError("the file is already there", "Open or rename it.", file=self.folder / name)
        chosen = {found: role for found, role in roles.items() if role != UNUSED}
        layers = {layer: role for found, role in chosen.items() for layer in found.layers}
        draft = drafted(self.folder, survey := self._survey_of(chosen), layers)
        for found, role in chosen.items():
            if role != "discharges" and any(_role_in(draft, survey, own) == UNUSED for own in _parts(found)):
                remedy = "Most roles take one file, and a map of classes is no attribute."
                raise InputError("it cannot have this role here", remedy, file=self.folder / found.name)
        _set_system(draft, survey, crs.strip(), is_guess=crs.strip() == self.crs)
        draft.to_do = [note for note in draft.to_do if not any(words in note for words in _ANSWERED)]
        draft.language = language
        draft.write()
        return self.folder / STUDY_FILE

    def _survey_of(self, chosen: Mapping[FoundFiles, str]) -> Survey:
        survey, options = Survey(), TableOptions(origin="[maxima]")
        for found, role in chosen.items():
            survey.layers += found.layers
            for file in () if found.layers else found.files:
                if role != "discharges":
                    survey.tables.append((role, read_table(file, options)))
                else:
                    known = self.survey.discharges.get(file)
                    survey.discharges[file] = known or read_discharge_table(read_table(file, options))
        return survey


def propose_study(folder: Path) -> Proposal:
    """Guess what each file in a folder is, as `regional init` does, and write nothing."""
    survey = survey_folder(folder, ignored=folder / DERIVED_TABLE)
    draft = StudyDraft(folder, dict(survey.unused), [], {})
    # Without discharges there is no draft. The user may know better which file has them.
    with suppress(InputError):
        draft = drafted(folder, survey, {})
    order = list(role_names())
    found = sorted(_grouped(folder, _found(draft, survey)), key=lambda own: order.index(own.role))
    crs = draft.sections.get("gauges", {}).get("crs") or draft.sections.get("sites", {}).get("crs")
    return Proposal(folder, found, str(crs or ""), survey)


def role_names() -> dict[str, str]:
    """Each role in words, in the order in which they are shown."""
    return {
        "gauges": tr("List of gauges"),
        "discharges": tr("Discharges"),
        "historical_floods": tr("Historical floods"),
        "perception_thresholds": tr("Perception thresholds"),
        "sites": tr("List of sites"),
        "dem": tr("Elevation model"),
        "flow_directions": tr("Flow directions"),
        "catchments": tr("Catchment polygons"),
        "rivers": tr("River lines"),
        "lakes": tr("Lakes"),
        "area_of_interest": tr("Area of interest"),
        "raster": tr("Attribute, such as rainfall"),
        UNUSED: tr("Do not use"),
    }


def _parts(found: FoundFiles) -> tuple[Path | GisLayer, ...]:
    return found.layers or found.files


def _role_in(draft: StudyDraft, survey: Survey, part: Path | GisLayer) -> str:
    if isinstance(part, GisLayer):
        return draft.layers.get(part, UNUSED)
    if part in draft.unused:
        return UNUSED
    return next((role for role, table in survey.tables if table.file == part), "discharges")


def _found(draft: StudyDraft, survey: Survey) -> Iterator[FoundFiles]:
    for layer in survey.layers:
        name = ": ".join(filter(None, [draft.path(layer.file), layer.layer]))
        role, choices = _role_in(draft, survey, layer), (*_OF_SHAPES[layer.shape], UNUSED)
        why = draft.unused.get(layer.file, "") if role == UNUSED else ""
        yield FoundFiles(name, (layer.file,), (layer,), role, choices, why)
    for file in [*(table.file for _, table in survey.tables), *survey.discharges, *survey.unused]:
        roles = (
            _OF_TABLES if file.suffix.lower() in TABLE_SUFFIXES else _OF_TABLES[: file in survey.discharges]
        )
        role, why = _role_in(draft, survey, file), draft.unused.get(file, "")
        yield FoundFiles(draft.path(file), (file,), (), role, (*roles, UNUSED), why)


def _grouped(folder: Path, singles: Iterator[FoundFiles]) -> Iterator[FoundFiles]:
    """Nobody confirms five hundred gauge files or tiles one by one."""
    groups = defaultdict(list)
    for one in singles:
        groups[one.files[0].parent, one.files[0].suffix, one.role, one.choices, one.why_unused].append(one)
    for (parent, suffix, role, *_), group in groups.items():
        if len(group) < _FEWEST_FOR_A_GROUP or role == "raster":
            yield from group
        else:
            yield replace(
                group[0],
                name=(parent / f"*{suffix}").relative_to(folder).as_posix(),
                files=tuple(one.files[0] for one in group),
                layers=tuple(layer for one in group for layer in one.layers),
            )


def _set_system(draft: StudyDraft, survey: Survey, crs: str, *, is_guess: bool) -> None:
    """Give the system to the tables that have x and y. A guess does not replace what a table shows."""
    crs = f"EPSG:{crs}" if crs.isdigit() else crs
    coordinate_system(crs or None)
    for role, table in survey.tables:
        keys = draft.sections.get(role, {})
        if role in ("gauges", "sites") and "x" in table:
            if crs and not (is_guess and "crs" in keys):
                keys["crs"] = crs
            elif not crs and "lon" not in table:
                raise InputError(
                    "the system of x and y is not known", "Give a code such as EPSG:31287.", file=table.file
                )
