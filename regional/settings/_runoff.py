"""The sections for design hydrographs."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from regional.settings._base import Section, StudyPath

_Positive = Annotated[float, Field(gt=0)]
_Labels = Annotated[
    tuple[str, ...], BeforeValidator(lambda x: x if isinstance(x, list | tuple) else [x]), Field(min_length=1)
]


class RainSettings(Section):
    """One table for the whole region, or rasters whose names hold `{minutes}` or `{hours}`, and `{years}`."""

    file: StudyPath
    crs: str | None = None
    nodata: float | None = None
    mm_per_value: _Positive = 1


class ClassMapSettings(Section):
    """A raster or polygons of classes. `classes` gives each land use or soil group its values in the file."""

    file: StudyPath
    layer: str | None = None
    crs: str | None = None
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
    """What a run stores with each place, so that `regional hydrograph` needs only the results."""

    rain: RainSettings | None = None
    land_cover: ClassMapSettings | None = None
    soil: ClassMapSettings | None = None
    soil_group: Literal["A", "B", "C", "D"] | None = None
    land_use_table: StudyPath | None = None
    cell_size_m: _Positive | None = None
    lutz_p1: _Positive | None = None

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
