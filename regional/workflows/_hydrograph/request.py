"""What `regional hydrograph` is asked for. Each field is the option of that name, and None if not given."""

from dataclasses import dataclass
from pathlib import Path

from regional._errors import InputError
from regional.runoff import Control


@dataclass(frozen=True, kw_only=True)
class HydrographOptions:
    results: Path | None = None
    place: tuple[str, ...] = ()
    lonlat: bool | None = None
    area: float | None = None

    rain: float | None = None
    rain_table: Path | None = None
    rain_series: str | None = None
    rain_cell: int | None = None
    return_period: float | None = None
    duration: float | None = None
    pattern: str | None = None
    reduction: str | None = None
    step: float | None = None
    month: int | None = None
    base_flow_ls_km2: float | None = None

    losses: str | None = None
    cn: float | None = None
    moisture_class: int | None = None
    final_coefficient: float | None = None
    sealed_share: float | None = None
    lutz_c: tuple[float, float, float, float] | None = None
    runoff_coefficient: float | None = None
    exponential: tuple[float, float, float] | None = None
    phi_mm_h: float | None = None
    coaxial: tuple[float, float, float, float, float] | None = None
    initial_loss_mm: float | None = None

    cascade: tuple[float, float] | None = None
    double_cascade: tuple[float, float, float, float, float] | None = None
    event: list[Path] | None = None
    fit: str | None = None
    stream: tuple[float, float, float] | None = None
    lutz_p1: float | None = None
    urban_share: float | None = None
    forest_share: float | None = None
    peak_correction: float | None = None
    no_event_corrections: bool | None = None

    calibrate: bool | None = None
    regional_losses: bool | None = None
    peak_m3s: float | None = None
    rational: float | None = None

    muskingum: tuple[float, float] | None = None
    sections: int | None = None
    kalinin_miljukov: tuple[float, float] | None = None
    diffusion: tuple[float, float, float] | None = None

    release_m3s: float | None = None
    control: Control | None = None
    outlet_exponent: float | None = None
    volume_m3: float | None = None
    basin: Path | None = None

    def one_of(self, *names: str) -> str | None:
        """The one of these options that was given, if any."""
        given = self._given(names)
        if len(given) > 1:
            raise InputError(f"{' and '.join(map(_option, given))} exclude each other", "Keep one.")
        return given[0] if given else None

    def refuse(self, *names: str, because: str) -> None:
        """An option that would be ignored is an error."""
        for name in self._given(names):
            raise InputError(f"{_option(name)} has no effect {because}", "Remove it.")

    def _given(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"
