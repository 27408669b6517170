"""The sections `[gauges]`, `[maxima]` and `[sites]`."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from regional.atsite import MIN_COVERAGE, Kind
from regional.formats import (
    MAXIMA_COLUMNS,
    DateOrder,
    DecimalMark,
    MaximaOptions,
    TableOptions,
    check_column_names,
    check_discharge_unit,
)
from regional.settings._base import Judged, Section, StudyPath, as_list

_Texts = Annotated[tuple[str, ...], BeforeValidator(as_list)]
_DecimalMark = Annotated[
    DecimalMark, BeforeValidator(lambda mark: {".": "point", ",": "comma"}.get(str(mark), mark))
]


class _TableSettings(Section):
    """What a table may leave open."""

    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | None = None
    decimal: _DecimalMark | None = None
    gap_marks: _Texts = ()

    def table_options(self, section: str) -> TableOptions:
        """The options for the readers, which name this section in their messages."""
        return TableOptions(**self._values(_TableSettings), origin=f"[{section}]")

    def _values(self, model: type[Section]) -> dict[str, Any]:
        return {key: getattr(self, key) for key in model.model_fields}


class SnapSettings(Judged):
    """The point on the river that a place is moved to, in the system of its table."""

    snap_x: float
    snap_y: float


class EffectiveAreaSettings(Judged):
    """The area that drains to a place, where karst or a diversion makes it another than the map's."""

    effective_area_km2: float = Field(gt=0)


PLACE_JUDGEMENTS: dict[str, type[Judged]] = {"effective_area": EffectiveAreaSettings, "snap": SnapSettings}
"""Those that stand in columns of the gauge or site table, or by id under a key of this name."""


class _PlaceTableSettings(_TableSettings):
    """Entries by id overrule the table's columns of the same names."""

    snap: dict[str, SnapSettings] = Field(default_factory=dict)
    effective_area: dict[str, EffectiveAreaSettings] = Field(default_factory=dict)


class GaugeTableSettings(_PlaceTableSettings):
    """The gauge table, for work that needs no floods."""

    file: StudyPath
    layer: str | None = None
    crs: str | None = None
    maxima: Annotated[tuple[StudyPath, ...], BeforeValidator(as_list)] = ()
    descriptors: _Texts = ()


class GaugeSettings(GaugeTableSettings):
    """The gauge table and the annual maxima."""

    maxima: Annotated[tuple[StudyPath, ...], BeforeValidator(as_list), Field(min_length=1)]


class MaximaSettings(_TableSettings):
    """How the files in `gauges.maxima` are read."""

    columns: Annotated[
        dict[str, str], AfterValidator(lambda given: check_column_names(given, MAXIMA_COLUMNS))
    ] = Field(default_factory=dict)
    date_order: DateOrder | None = None
    century: int | None = Field(None, ge=1500, le=2100, multiple_of=100)
    unit: Annotated[str, AfterValidator(check_discharge_unit)] | None = None
    parameter: str | None = None
    kind: Kind | None = None
    year_start: int | None = Field(None, ge=1, le=12)
    min_coverage: float = Field(MIN_COVERAGE, ge=0, le=1)

    @property
    def options(self) -> MaximaOptions:
        """The options for the readers."""
        return MaximaOptions(**self._values(MaximaSettings), origin="[maxima]")


class SiteSettings(_PlaceTableSettings):
    """Ungauged places. Their `crs` is that of the gauges unless given."""

    file: StudyPath
    layer: str | None = None
    crs: str | None = None


class PlaceSections(Section):
    """The sections that list places."""

    gauges: GaugeSettings
    maxima: MaximaSettings = Field(default_factory=MaximaSettings)
    sites: SiteSettings | None = None
