"""The section `[estimate]`."""

from typing import Annotated

from pydantic import AfterValidator, Field

from regional.atsite import Period
from regional.settings._base import Section


def _known_method(name: str) -> str:
    # Only a study that names its method waits for all of them to load.
    from regional.methods import method_named

    return method_named(name).name


def _sorted_with_100(periods: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted({*periods, 100.0}))


_ReturnPeriods = tuple[Annotated[float, Field(ge=1, le=10_000)], ...]


class EstimateSettings(Section):
    """What is estimated, and how."""

    method: Annotated[str, AfterValidator(_known_method)] = "combined"
    return_periods: Annotated[_ReturnPeriods, AfterValidator(_sorted_with_100)] = (2, 5, 10, 30, 100, 300)
    reference_period: Period | None = None
    confidence: float = Field(default=0.8, gt=0, lt=1)
    seed: int = Field(default=0, ge=0)
    far_from_gauges_km: float = Field(default=25, gt=0)
