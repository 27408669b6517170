"""The whole study file: its model, and reading and checking it."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, Field, PrivateAttr, ValidationError, model_validator
from pydantic_core import ErrorDetails

from regional._errors import InputError, Problems, suggest
from regional._language import messages_in
from regional._runtime import note_inputs, take_back_interrupted_save
from regional.formats import named_files, parse_toml, read_text
from regional.settings._at_site import AtSiteSections
from regional.settings._base import Judged, Section, paths_in, require_known_reasons
from regional.settings._editions import EditionSections
from regional.settings._geography import GeographySections, RunoffSections
from regional.settings._map import MapSettings
from regional.settings._methods import EstimateSettings, MethodSections
from regional.settings._office import OfficeSections
from regional.settings._places import PlaceSections
from regional.settings._rivers import RiverSections
from regional.settings._volumes import VolumeSettings

_Sections = TypeVar("_Sections", bound=Section)
_Study = TypeVar("_Study", bound="Study")
STUDY_CHOICES = {
    "method": ("estimate", ("method",)),
    "reference_period": ("estimate", ("reference_period",)),
    "return_periods": ("estimate", ("return_periods",)),
    "confidence": ("estimate", ("confidence",)),
    "min_years": ("at_site", ("min_years",)),
    "balance": ("balance", ("enabled", "fade_area_ratio")),
    "confluences": ("confluences", ("method",)),
    "extreme": ("extreme", ("factor",)),
}
"""The settings that can have a reason under `[reasons]`, each with its section and keys."""


class Study(
    PlaceSections,
    GeographySections,
    AtSiteSections,
    MethodSections,
    RiverSections,
    RunoffSections,
    EditionSections,
    OfficeSections,
):
    """The checked content of a study file. Its attributes are the file's keys. `read_study` makes one."""

    name: str = ""
    language: Literal["en", "de"] = "en"
    estimate: EstimateSettings = EstimateSettings()
    volumes: VolumeSettings | None = None
    reasons: dict[str, Judged] = Field(default_factory=dict)
    map: MapSettings = MapSettings()

    _file: Path | None = PrivateAttr(default=None)
    _text: str = PrivateAttr(default="")

    @property
    def file(self) -> Path | None:
        """The file that the study was read from."""
        return self._file

    @property
    def text(self) -> str:
        """That file's text."""
        return self._text

    def _with_source(self, file: Path, text: str) -> Self:
        study = self.model_copy()
        study._file, study._text = file, text
        return study

    @model_validator(mode="after")
    def _check_reasons(self) -> Self:
        require_known_reasons(self.reasons, STUDY_CHOICES)
        return self

    @model_validator(mode="after")
    def _check_return_periods(self) -> Self:
        if min(self.estimate.return_periods) <= 1 and not self.at_site.small_return_periods:
            raise ValueError(
                "estimate.return_periods: the annual series has no flood of 1 year. "
                "Remove it, or set small_return_periods = true under [at_site]."
            )
        return self


def read_study(path: str | PathLike[str]) -> Study:
    """Read a study file, or the `study.toml` in a folder. All faults of its keys are reported at once.

    Args:
        path: The study file or its folder. Paths inside the file are relative to that folder.
    """
    file = study_file(path)
    text = read_text(file)
    tables = parse_toml(text, file)
    with messages_in(str(tables.get("language"))):
        return _check(tables, Study, file)._with_source(file, text)


def study_in(text: str, file: Path, copies: Mapping[Path, Path] | None = None) -> Study:
    """The study that a file would be with this text, and with `copies` in place of some of its tables."""
    return _check(parse_toml(text, file), Study, file, copies)._with_source(file, text)


def stated_language(file: Path) -> str | None:
    """The language that a study file names, if it names one and can be read."""
    try:
        language = parse_toml(read_text(file), file).get("language")
    except InputError:
        return None
    return language if isinstance(language, str) else None


def read_sections(path: str | PathLike[str], model: type[_Sections]) -> _Sections:
    """Read some sections of a study file. The other known sections may be there, and are not checked."""
    file = study_file(path)
    tables = parse_toml(read_text(file), file)
    others = Study.model_fields.keys() - model.model_fields.keys()
    return _check({key: value for key, value in tables.items() if key not in others}, model, file)


def read_sound_part(path: str | PathLike[str], model: type[_Study], problems: Problems) -> _Study:
    """Note each fault of a study file, and give the study without the keys and sections that have faults."""
    file = study_file(path)
    text = read_text(file)
    tables, context = parse_toml(text, file), {"folder": file.parent}
    try:
        Study.model_validate(tables, context=context)
    except ValidationError as error:
        for fault in error.errors():
            problems.add(InputError(_describe(fault, Study), file=file))
    sections = set(tables)
    while True:
        try:
            return model.model_validate(tables, context=context)._with_source(file, text)
        except ValidationError as error:
            fault = error.errors()[0]
        if not _remove(tables, fault["loc"]):
            # Sections contradict each other, perhaps only because one was removed.
            if set(tables) >= sections & Study.model_fields.keys():
                problems.add(InputError(_describe(fault, model), file=file))
            text_of_fault = _describe(fault, model)
            named = [key for key in tables if key in text_of_fault and key not in PlaceSections.model_fields]
            del tables[(named or list(tables))[-1]]


def _remove(tables: Any, location: Sequence[str | int]) -> bool:
    """Remove the deepest key that is there on the way to a fault."""
    if not location or not isinstance(tables, dict) or location[0] not in tables:
        return False
    if not _remove(tables[location[0]], location[1:]):
        del tables[location[0]]
    return True


def study_file(path: str | PathLike[str]) -> Path:
    """The study file that a path means. It and its tables are then whole, even after a crash."""
    file = Path(path, "study.toml") if Path(path).is_dir() else Path(path)
    take_back_interrupted_save(file.parent)
    # Notepad adds .txt, and Windows then hides it.
    as_saved = file.with_name(f"{file.name}.txt")
    return as_saved if as_saved.is_file() and not file.exists() else file


def _check(
    tables: dict[str, Any], model: type[_Sections], file: Path, copies: Mapping[Path, Path] | None = None
) -> _Sections:
    try:
        settings = model.model_validate(tables, context={"folder": file.parent, "copies": copies or {}})
    except ValidationError as error:
        faults = list(dict.fromkeys(_describe(fault, model) for fault in error.errors()))
        cause = faults[0] if len(faults) == 1 else "\n  ".join([f"{len(faults)} problems:", *faults])
        raise InputError(cause, file=file) from error
    note_inputs(named_files(paths_in(settings)))
    return settings


def _describe(fault: ErrorDetails, model: type[BaseModel]) -> str:
    location = fault["loc"]
    key = ".".join(str(part) for part in location if isinstance(part, str))
    match fault["type"]:
        case "extra_forbidden":
            known = _keys_at(model, location[:-1])
            return f"the key '{key}' is unknown. {suggest(str(location[-1]), known)}"
        case "missing":
            return f"the key '{key}' is missing. Add it."
        case "value_error":
            cause = str(fault["ctx"]["error"])
            return f"{key + ': ' if key else ''}{cause}{'' if cause.endswith(('.', '?')) else '.'}"
        case "model_type":
            return f"'{key}' is a section. Write [{key}] on a line of its own, and its keys below."
        case _:
            return f"{key} is {fault['input']!r}. {fault['msg'].replace('Input', 'It')}."


def _keys_at(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """The keys that are allowed at a place in the file."""
    kinds: list[Any] = [model]
    for part in location:
        kinds = [option for kind in kinds for option in _options(_inside(kind, part))]
    return [name for kind in kinds if _is_model(kind) for name in kind.model_fields]


def _inside(kind: Any, part: str | int) -> Any:
    if _is_model(kind):
        field = kind.model_fields.get(part)
        return field.annotation if field else kind
    arguments = get_args(kind)
    return arguments[-1 if isinstance(part, str) else 0] if arguments else kind


def _options(kind: Any) -> Iterator[Any]:
    origin = get_origin(kind)
    if origin is None or origin in (dict, list, tuple):
        yield kind
    else:
        for option in get_args(kind):
            yield from _options(option)


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)
