"""The sections that say where the water flows, what the land is like, and what hydrographs need of it."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from regional.settings._base import Section, StudyPath, as_list

_Positive = Annotated[float, Field(gt=0)]
_Files = Annotated[tuple[StudyPath, ...], BeforeValidator(as_list), Field(min_length=1)]
"""One file, a pattern such as `tiles/*.tif`, or a list of either."""
_Labels = Annotated[tuple[str, ...], BeforeValidator(as_list), Field(min_length=1)]
_Statistics = Annotated[
    tuple[Literal["mean", "min", "max", "shares"], ...], BeforeValidator(as_list), Field(min_length=1)
]


class TerrainSettings(Section):
    """An elevation model, flow directions, or both."""

    dem: _Files | None = None
    flow_directions: _Files | None = None
    flow_direction_codes: Literal["d8", "ldd", "whitebox", "taudem", "grass", "saga"] | None = None
    crs: str | None = None
    nodata: float | None = None
    elevation_unit: Literal["m", "dm", "cm", "ft"] | None = None
    sea_level_m: float | None = None
    cell_size_m: _Positive | None = None
    burn_depth_m: Annotated[float, Field(ge=0)] = 10
    min_area_km2: _Positive = 2
    max_reach_length_km: _Positive | None = None
    snap_distance_m: _Positive = 500

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        if self.dem is None and self.flow_directions is None:
            raise ValueError("give `dem`, `flow_directions` or both")
        return self


class LayerSettings(Section):
    """A layer in a file. `crs` is for a file that names none."""

    file: StudyPath
    layer: str | None = None
    crs: str | None = None


class CatchmentSettings(LayerSettings):
    """The authority's own polygons. A field that is not named here is looked for under its usual name."""

    id_field: str | None = None
    downstream_field: str | None = None
    snap_distance_m: _Positive = 500


class RiverSettings(LayerSettings):
    """The authority's own lines. A field that is not named here is looked for under its usual name."""

    id_field: str | None = None
    downstream_field: str | None = None
    catchment_field: str | None = None
    name_field: str | None = None
    km_field: str | None = None
    upper_km_field: str | None = None
    gap_m: Annotated[float, Field(ge=0)] = 25


class InflowSettings(Section):
    """A river that enters the data at this point, with the area that it drains outside them."""

    name: str = ""
    x: float | None = None
    y: float | None = None
    lon: float | None = Field(default=None, ge=-180, le=360)
    lat: float | None = Field(default=None, ge=-90, le=90)
    area_km2: Annotated[float, Field(ge=0)]
    reason: str = ""
    by: str = ""
    date: Annotated[str, BeforeValidator(str)] = ""

    @model_validator(mode="after")
    def _has_one_position(self) -> Self:
        given = {name for name in ("x", "y", "lon", "lat") if getattr(self, name) is not None}
        if given not in ({"x", "y"}, {"lon", "lat"}):
            raise ValueError("give its position as x and y, or as lon and lat")
        return self


class AttributeSettings(Section):
    """A raster or vector layer to summarise over every catchment."""

    file: _Files
    layer: str | None = None
    crs: str | None = None
    band: Annotated[int, Field(ge=1)] | None = None
    nodata: float | None = None
    field: str | None = None
    statistic: _Statistics | None = None
    classes: Annotated[dict[str, _Labels], Field(min_length=1)] | None = None
    extent: StudyPath | None = None
    predictor: bool = True

    @model_validator(mode="after")
    def _one_kind_of_summary(self) -> Self:
        asked = set(self.statistic or ())
        if (self.classes or "shares" in asked) and asked - {"shares"}:
            raise ValueError("class shares cannot be combined with mean, min or max; use two attributes")
        return self


class GeographySections(Section):
    """The sections from which catchments, reaches and their attributes are made."""

    terrain: TerrainSettings | None = None
    catchments: CatchmentSettings | None = None
    rivers: RiverSettings | None = None
    lakes: LayerSettings | None = None
    area_of_interest: LayerSettings | None = None
    inflow: Annotated[tuple[InflowSettings, ...], BeforeValidator(as_list)] = ()
    attributes: dict[str, AttributeSettings] = Field(default_factory=dict)

    @field_validator("attributes")
    @classmethod
    def _names_suit_a_field(cls, attributes: dict[str, AttributeSettings]) -> dict[str, AttributeSettings]:
        for name in attributes:
            if not re.fullmatch(r"[^\W\d]\w*", name):
                raise ValueError(f"'{name}' becomes a field name, so use only letters, digits and _")
        return attributes

    @model_validator(mode="after")
    def _sections_fit_together(self) -> Self:
        if self.terrain is None and self.catchments is None:
            for name in ("rivers", "lakes", "area_of_interest", "inflow", "attributes"):
                if getattr(self, name):
                    raise ValueError(f"[{name}] needs catchments to work on: add [terrain] or [catchments]")
        if self.terrain and self.catchments and self.terrain.flow_directions:
            raise ValueError("[catchments] and `flow_directions` both say where the water flows: keep one")
        return self


class RainSettings(Section):
    """One table for the whole region, or files with `{minutes}` or `{hours}`, and rasters with `{years}`.

    `series` picks the rows of eHYD's table, and `cell` the row of KOSTRA's tables of all cells.
    """

    file: StudyPath
    crs: str | None = None
    nodata: float | None = None
    mm_per_value: _Positive = 1
    series: str | None = None
    cell: Annotated[int, Field(ge=0)] | None = None


class ClassMapSettings(LayerSettings):
    """A raster or polygons of classes. `classes` gives each land use or soil group its values in the file."""

    band: Annotated[int, Field(ge=1)] | None = None
    nodata: str | None = None
    field: str | None = None
    classes: Annotated[dict[str, _Labels], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _each_value_once(self) -> Self:
        labels = [label for labels in (self.classes or {}).values() for label in set(labels)]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise ValueError(f"the value '{twice[0]}' stands in two classes")
        return self


class RunoffSettings(Section):
    """The inputs of the runoff model. Catchments of up to `max_area_km2` get its estimate in a run."""

    rain: RainSettings | None = None
    land_cover: ClassMapSettings | None = None
    soil: ClassMapSettings | None = None
    soil_group: Literal["A", "B", "C", "D"] | None = None
    land_use_table: StudyPath | None = None
    cell_size_m: _Positive | None = None
    lutz_p1: _Positive | None = None
    max_area_km2: Annotated[float, Field(ge=0, le=250)] = 50

    @model_validator(mode="after")
    def _land_and_soil_come_together(self) -> Self:
        if self.land_cover is None:
            for key in ("soil", "soil_group", "land_use_table", "cell_size_m"):
                if getattr(self, key) is not None:
                    raise ValueError(f"`{key}` needs [runoff.land_cover]")
        elif (self.soil is None) == (self.soil_group is None):
            raise ValueError(
                "[runoff.land_cover] needs either [runoff.soil] or one soil_group for all the land"
            )
        return self


class RunoffSections(Section):
    """The sections for rainfall-runoff models."""

    runoff: RunoffSettings | None = None
