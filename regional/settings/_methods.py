"""The section `[estimate]`, and those of the regional methods."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from regional.atsite import Period
from regional.methods import (
    GF_EXPONENT,
    DonorCorrelation,
    Index,
    LeastSquares,
    OwnRecord,
    Regression,
    Term,
    Weighting,
    growth_distribution,
    require_exponent,
)
from regional.settings._base import Judged, Section, StudyPath

_ReturnPeriods = tuple[Annotated[float, Field(ge=1, le=10_000)], ...]
_KEYS_OF_GROUPS = {
    "region-of-influence": {"attributes", "station_years", "weighting", "preset", "feh_columns"},
    "fixed": {"regions"},
    "ward": {"attributes", "clusters"},
    "k-means": {"attributes", "clusters"},
}


def _known_method(name: str) -> str:
    # Only a study that names its method waits for all of them to load.
    from regional.methods import method_named

    return method_named(name).name


def _sorted_with_100(periods: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted({*periods, 100.0}))


class EstimateSettings(Section):
    """What is estimated, and how."""

    method: Annotated[str, AfterValidator(_known_method)] = "combined"
    return_periods: Annotated[_ReturnPeriods, AfterValidator(_sorted_with_100)] = (2, 5, 10, 30, 100, 300)
    reference_period: Period | None = None
    confidence: float = Field(default=0.8, gt=0, lt=1)
    seed: int = Field(default=0, ge=0)
    decision_trials: int = Field(default=12, ge=0)
    far_from_gauges_km: float = Field(default=25, gt=0)


def _exponent(value: object) -> object:
    require_exponent(value)
    return value


def _reason(text: object) -> object:
    if not isinstance(text, str) or not text.strip():
        raise ValueError("a reason is needed, in quotes. It goes into the results")
    return text.strip()


def _term(text: str) -> str:
    Term.parse(text)
    return text


def _as_table(weight: object) -> object:
    return weight if isinstance(weight, dict | SimilaritySettings) else {"weight": weight}


_Exponent = Annotated[float | Literal["fitted"], BeforeValidator(_exponent)]
_Reason = Annotated[str, BeforeValidator(_reason)]


def _with_reason(entry: object) -> object:
    """An entry is its reason, or a table that may also say by whom and when."""
    return Judged.model_validate(entry) if isinstance(entry, dict) else _reason(entry)


_ReasonAtLeast = Annotated[str | Judged, BeforeValidator(_with_reason)]


class AreaFactorSettings(Section):
    """The section `[area_factor]`."""

    exponent: _Exponent = GF_EXPONENT


class EnvelopeSettings(Section):
    """The section `[envelope]`. Hofbauer's formula is shown only with its coefficient."""

    exponent: _Exponent = GF_EXPONENT
    hofbauer_alpha: float | None = Field(default=None, gt=0)
    hofbauer_exponent: float = Field(default=0.6, gt=0, le=1)


class RegressionSettings(Section):
    """The section `[regression]`. It also governs the index flood's equation."""

    least_squares: LeastSquares = Regression.least_squares
    attributes: tuple[str, ...] | None = None
    terms: tuple[Annotated[str, AfterValidator(_term)], ...] | None = None
    donors: int = Field(default=Regression.donors, ge=0, le=50)
    donor_correlation: DonorCorrelation = Regression.donor_correlation
    robust: bool = Regression.robust

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.attributes is not None and self.terms is not None:
            raise ValueError("give terms for a fixed equation, or attributes to select from, but not both")
        return self


class SimilaritySettings(Section):
    """How one attribute counts in the distance between catchments. A plain number is its weight."""

    weight: float = Field(default=1, gt=0)
    log: bool | None = None
    scale: float | None = Field(default=None, gt=0)


class RegionSettings(Section):
    """Fixed regions: a `column` of the gauge and site tables, or polygons that are named in a `field`."""

    column: str | None = None
    file: StudyPath | None = None
    layer: str | None = None
    crs: str | None = None
    field: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.column is None) == (self.file is None):
            raise ValueError("give either a column of the gauge table, or a file of polygons")
        if self.column is not None and (self.layer or self.crs or self.field):
            raise ValueError("layer, crs and field belong to a file of polygons, not to a column")
        return self


class ExclusionSettings(Judged):
    """A gauge that is kept out of one group."""

    gauge: str
    group: str
    reason: _Reason


class IndexFloodSettings(Section):
    """The section `[index_flood]`. What is None follows the preset, or else the method's default."""

    groups: Literal["region-of-influence", "fixed", "ward", "k-means"] = "region-of-influence"
    preset: Literal["feh"] | None = None
    feh_columns: dict[Literal["saar", "farl", "fpext"], str] = Field(default_factory=dict)
    attributes: dict[str, Annotated[SimilaritySettings, BeforeValidator(_as_table)]] | None = None
    station_years: int | None = Field(default=None, ge=1)
    weighting: Weighting | None = None
    clusters: int | None = Field(default=None, ge=1)
    regions: RegionSettings | None = None
    distribution: Annotated[str, AfterValidator(growth_distribution)] | None = None
    index: Index | None = None
    own_record: OwnRecord = "weighted"
    exclusions: tuple[ExclusionSettings, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(set().union(*_KEYS_OF_GROUPS.values()) - _KEYS_OF_GROUPS[self.groups]):
            if getattr(self, key):
                suited = " or ".join(f'"{name}"' for name, keys in _KEYS_OF_GROUPS.items() if key in keys)
                raise ValueError(f'{key} has no effect with groups = "{self.groups}". Set groups = {suited}')
        if self.preset and self.attributes is not None:
            raise ValueError("the preset fixes the attributes. Remove one of the two")
        if self.feh_columns and not self.preset:
            raise ValueError('feh_columns has no effect without preset = "feh"')
        return self


class VariogramSettings(Section):
    """A point variogram of the area-normalised ln HQ100."""

    sill: float
    scale_km: float
    power: float = 0.0
    shape: float = 1.0
    area_nugget_km2: float = 0.0
    site_nugget: float = 0.0


class KrigingSettings(Section):
    """What is not given is fitted."""

    area_exponent: float | None = Field(default=None, gt=0, le=1)
    drift: tuple[str, ...] = ()
    variogram: VariogramSettings | None = None
    sampling_errors: bool = True


class MethodSections(Section):
    """The sections of the methods. `combined` has no settings.

    `excluded_gauges` and `index_flood_only` give the reason for each id, and hold for every method.
    """

    area_factor: AreaFactorSettings = AreaFactorSettings()
    envelope: EnvelopeSettings = EnvelopeSettings()
    regression: RegressionSettings = RegressionSettings()
    index_flood: IndexFloodSettings = IndexFloodSettings()
    kriging: KrigingSettings = KrigingSettings()
    top_kriging: KrigingSettings = KrigingSettings()
    excluded_gauges: dict[str, _ReasonAtLeast] = Field(default_factory=dict)
    index_flood_only: dict[str, _ReasonAtLeast] = Field(default_factory=dict)
