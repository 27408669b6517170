"""The basin that is asked for: one to be sized for a release, or one from a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional._types import FloatArray
from regional.formats import read_basin
from regional.runoff import (
    ORIFICE_EXPONENT,
    Basin,
    ConstantReleaseBasin,
    Control,
    Hydrograph,
    UncontrolledBasin,
    required_volumes_m3,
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

    def volume_curves(self, inflows: Sequence[Hydrograph]) -> tuple[FloatArray, FloatArray]:
        """Releases from near the base flow up to the peak, and the volume that each flood needs for each."""
        base_flow = max(inflow.discharge_m3s[-1] for inflow in inflows)
        even = np.linspace(base_flow, inflows[position_of_highest(inflows)].peak_m3s, _CURVE_POINTS + 1)
        releases = np.union1d(even[even > base_flow], [self.release_m3s])
        return releases, self.volumes_m3(inflows, releases.tolist())

    def basin(self, volume_m3: float) -> Basin:
        if self.control == "constant" or volume_m3 == 0:
            return ConstantReleaseBasin(self.release_m3s, volume_m3=volume_m3)
        return UncontrolledBasin.with_orifice(volume_m3, self.release_m3s, exponent=self.exponent)


def outlet_or_basin(request: HydrographOptions) -> Outlet | Basin | None:
    """What the options about a basin name, if anything."""
    request.one_of("release_m3s", "basin")
    if request.release_m3s is None:
        request.refuse("control", "outlet_exponent", because="without --release-m3s")
        if request.basin is None:
            request.refuse("volume_m3", because="without --release-m3s or --basin")
            return None
        return read_basin(request.basin, request.volume_m3)
    if request.control != "uncontrolled":
        request.refuse("outlet_exponent", because="without --control uncontrolled")
    exponent = ORIFICE_EXPONENT if request.outlet_exponent is None else request.outlet_exponent
    return Outlet(request.release_m3s, request.control or "constant", exponent)


def position_of_highest(inflows: Sequence[Hydrograph]) -> int:
    return int(np.argmax([inflow.peak_m3s for inflow in inflows]))
