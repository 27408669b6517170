"""Sizing a basin, or trying a given one, over the storms of all durations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional._errors import warn
from regional._types import FloatArray
from regional.formats import read_basin
from regional.runoff import (
    ORIFICE_EXPONENT,
    Basin,
    BasinOperation,
    ConstantReleaseBasin,
    Control,
    Hydrograph,
    Storm,
    UncontrolledBasin,
    required_volumes_m3,
    simulate,
    worst,
)
from regional.workflows._hydrograph.request import HydrographOptions

_CURVE_POINTS = 20


@dataclass(frozen=True)
class Outlet:
    """The release of a basin that is to be sized."""

    release_m3s: float
    control: Control
    exponent: float

    def volumes_m3(self, inflows: Sequence[Hydrograph], releases_m3s: Sequence[float] = ()) -> FloatArray:
        """A row for each flood, and a column for each release: by default only its own."""
        releases = releases_m3s or [self.release_m3s]
        return required_volumes_m3(inflows, releases, control=self.control, exponent=self.exponent)

    def basin(self, volume_m3: float) -> Basin:
        if self.control == "constant" or volume_m3 == 0:
            return ConstantReleaseBasin(self.release_m3s, volume_m3=volume_m3)
        return UncontrolledBasin.with_orifice(volume_m3, self.release_m3s, exponent=self.exponent)


@dataclass(frozen=True, eq=False)
class Retention:
    """`volumes_m3` has for each storm the volume that the `outlet` needs, or what a tabulated basin is sent.

    `operation` is that of the `governing` storm, which has the largest.
    """

    outlet: Outlet | None
    volumes_m3: FloatArray
    governing: int
    operation: BasinOperation

    @property
    def volume_m3(self) -> float:
        return float(self.volumes_m3[self.governing])


def retain(
    request: HydrographOptions, storms: Sequence[Storm], inflows: Sequence[Hydrograph]
) -> Retention | None:
    request.one_of("release_m3s", "basin")
    if request.release_m3s is None:
        request.refuse("control", "outlet_exponent", because="without --release-m3s")
        if request.basin is None:
            request.refuse("volume_m3", because="without --release-m3s or --basin")
            return None
        outlet, basin = None, read_basin(request.basin, request.volume_m3)
        operations = [simulate(basin, inflow) for inflow in inflows]
        volumes = np.array([each.peak_storage_m3 + each.spill.volume_m3 for each in operations])
    else:
        outlet = _outlet(request, request.release_m3s)
        volumes = outlet.volumes_m3(inflows)[:, 0]
        basin = outlet.basin(volumes.max() if request.volume_m3 is None else request.volume_m3)
    if volumes.max() == 0:
        warn("the basin passes even the highest peak, so it stays empty")
    governing = worst(storms, volumes, "largest volume") if volumes.any() else _highest(inflows)
    return Retention(outlet, volumes, governing, basin.operate(inflows[governing]))


def volume_curves(outlet: Outlet, inflows: Sequence[Hydrograph]) -> tuple[FloatArray, FloatArray]:
    """Releases from near the base flow up to the peak, and the volume that each flood needs for each."""
    base_flow = max(inflow.discharge_m3s[-1] for inflow in inflows)
    even = np.linspace(base_flow, inflows[_highest(inflows)].peak_m3s, _CURVE_POINTS + 1)
    releases = np.union1d(even[even > base_flow], [outlet.release_m3s])
    return releases, outlet.volumes_m3(inflows, releases.tolist())


def _outlet(request: HydrographOptions, release_m3s: float) -> Outlet:
    if request.control != "uncontrolled":
        request.refuse("outlet_exponent", because="without --control uncontrolled")
        return Outlet(release_m3s, "constant", ORIFICE_EXPONENT)
    exponent = ORIFICE_EXPONENT if request.outlet_exponent is None else request.outlet_exponent
    return Outlet(release_m3s, "uncontrolled", exponent)


def _highest(inflows: Sequence[Hydrograph]) -> int:
    return int(np.argmax([inflow.peak_m3s for inflow in inflows]))
