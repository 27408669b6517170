"""The sections `[kriging]` and `[top_kriging]`."""

from pydantic import Field

from regional.settings._base import Section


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


class KrigingSections(Section):
    """The sections of the two plain kriging methods. `combined` has no settings."""

    kriging: KrigingSettings = KrigingSettings()
    top_kriging: KrigingSettings = KrigingSettings()
