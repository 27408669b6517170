"""Towns with their sewers, and networks of sub-catchments, towns, reaches and basins."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Literal

import numpy as np

from regional._errors import InputError, held_warnings, some_of, suggest, tell
from regional.runoff._basins import ConstantReleaseBasin, simulate_basin
from regional.runoff._catchment import CatchmentModel
from regional.runoff._hydrograph import Hydrograph, require_between, require_positive
from regional.runoff._losses import ConstantShare
from regional.runoff._response import Response
from regional.runoff._routing import Routing, Translation
from regional.runoff._storms import Storm

_SURPLUSES = ("stored", "overland")


@dataclass(frozen=True, eq=False)
class UrbanFlows:
    """Where a town's runoff goes: `onward` in the sewer, or to the river by the `relief` and `overland`."""

    onward: Hydrograph
    relief: Hydrograph
    overland: Hydrograph

    @property
    def to_river(self) -> Hydrograph:
        """The relief and the overland flow together."""
        return self.relief + self.overland


@dataclass(frozen=True)
class UrbanArea:
    """Sealed land with a main sewer, an overflow and its relief to the river (Annex A 4).

    Args:
        sealed_area_km2: The land that drains to the sewer.
        response: Its unit hydrograph.
        initial_loss_mm: The rain that falls before any runs off.
        runoff_coefficient: The share of the further rain that runs off.
        sewer_capacity_m3s: The most that the main sewer carries. By default it has no limit.
        surplus: The rest is "stored", or runs "overland" to the river through the `response` once more.
        throttle_m3s: What goes on in the sewer at the overflow. By default nothing does.
        overflow_basin_m3: The volume that fills before the relief runs.
        relief_capacity_m3s: The relief holds back what exceeds this. By default it has no limit.
        onward_time_h: The travel time of the throttle's flow.
    """

    sealed_area_km2: float
    response: Response
    _: KW_ONLY
    initial_loss_mm: float = 1
    runoff_coefficient: float = 1
    sewer_capacity_m3s: float = math.inf
    surplus: Literal["stored", "overland"] = "stored"
    throttle_m3s: float = 0
    overflow_basin_m3: float = 0
    relief_capacity_m3s: float = math.inf
    onward_time_h: float = 0

    def __post_init__(self) -> None:
        self._land()
        require_positive("the capacity of the sewer", self.sewer_capacity_m3s, or_infinite=True)
        require_positive("the capacity of the relief", self.relief_capacity_m3s, or_infinite=True)
        require_between("the throttle's flow", self.throttle_m3s, 0)
        require_between("the volume of the overflow basin", self.overflow_basin_m3, 0)
        require_between("the onward travel time", self.onward_time_h, 0)
        if self.surplus not in _SURPLUSES:
            raise InputError(f"the surplus cannot be '{self.surplus}'", suggest(self.surplus, _SURPLUSES))
        if self.overflow_basin_m3 and not self.throttle_m3s:
            raise InputError("the overflow basin would never empty", "Give throttle_m3s.")

    def drain(self, storm: Storm, *, inflow: Hydrograph | None = None) -> UrbanFlows:
        """The flows from a storm.

        Args:
            storm: The rain on the town.
            inflow: Joins the sewer just above the overflow.
        """
        step_h = storm.step_h
        sewer = self._land()._hydrograph(storm)
        onward = overland = Hydrograph(np.zeros(2), step_h)
        if self.surplus == "overland":
            carried = np.minimum(sewer.discharge_m3s, self.sewer_capacity_m3s)
            delayed = np.convolve(sewer.discharge_m3s - carried, self.response.ordinates(step_h))
            sewer, overland = Hydrograph(carried, step_h), Hydrograph(np.append(0, delayed), step_h)
        else:
            sewer = _throttled(sewer, self.sewer_capacity_m3s)
        if inflow is not None:
            sewer += inflow

        overflow = sewer
        if self.throttle_m3s:
            passed, overflow = self._split(sewer)
            onward = Translation(self.onward_time_h).route(passed)
        return UrbanFlows(onward, _throttled(overflow, self.relief_capacity_m3s), overland)

    def _land(self) -> CatchmentModel:
        losses = ConstantShare(self.runoff_coefficient, initial_loss_mm=self.initial_loss_mm)
        return CatchmentModel(self.sealed_area_km2, losses, self.response)

    def _split(self, sewer: Hydrograph) -> tuple[Hydrograph, Hydrograph]:
        """What the throttle passes, and what overflows."""
        if self.overflow_basin_m3:
            basin = simulate_basin(
                ConstantReleaseBasin(self.throttle_m3s, volume_m3=self.overflow_basin_m3), sewer
            )
            total, spill = basin.outflow.discharge_m3s, basin.spill.discharge_m3s
        else:
            total, spill = sewer.discharge_m3s, np.maximum(sewer.discharge_m3s - self.throttle_m3s, 0)
        return Hydrograph(total - spill, sewer.step_h), Hydrograph(spill, sewer.step_h)


def _throttled(flow: Hydrograph, capacity_m3s: float) -> Hydrograph:
    return flow if flow.peak_m3s <= capacity_m3s else ConstantReleaseBasin(capacity_m3s).route(flow)


Element = CatchmentModel | UrbanArea | Routing | Hydrograph


@dataclass(frozen=True, eq=False)
class Network:
    """Elements that drain to each other, and in the end to one outlet.

    An element receives the sum of all that drain to it. A `CatchmentModel` or a given `Hydrograph` adds its
    own water, a reach or a basin routes it, and an `UrbanArea` takes it into its sewer and gives on what
    reaches the river.

    Args:
        elements: By their names.
        drains_to: For each name but the outlet's, the name of the next element.
        sewers: For a town, the element that its throttle feeds. By default that flow leaves the network.
    """

    elements: Mapping[str, Element]
    drains_to: Mapping[str, str]
    _: KW_ONLY
    sewers: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in (name for link in self._links() for name in link):
            if name not in self.elements:
                raise InputError(f"the network has no element '{name}'", suggest(name, self.elements))
        for name in self.sewers:
            if not isinstance(self.elements[name], UrbanArea):
                raise InputError(f"'{name}' has a sewer, but is no UrbanArea", "Link it in drains_to.")
        self._order()
        if len(outlets := [name for name in self.elements if name not in self.drains_to]) != 1:
            cause = f"the network has {len(outlets)} outlets ({some_of(outlets)})"
            raise InputError(cause, "Link all elements but one. Translation(0) serves as a junction.")
        fed = {target for _, target in self._links()}
        for name, element in self.elements.items():
            if isinstance(element, Routing) and name not in fed:
                raise InputError(f"nothing drains to '{name}'", "Link an element to it, or remove it.")

    @property
    def outlet(self) -> str:
        """The name of the last element."""
        return next(name for name in self.elements if name not in self.drains_to)

    def run(self, storm: Storm | Mapping[str, Storm]) -> dict[str, Hydrograph]:
        """The outflow of every element, by name.

        Args:
            storm: One for all the land, or one for each sub-catchment and town by name.
        """
        return self._run(storm, with_warnings=True)

    def _hydrograph(self, storm: Storm) -> Hydrograph:
        """Only the discharge at the outlet, without the sub-catchments' warnings: for trying many storms."""
        return self._run(storm, with_warnings=False)[self.outlet]

    def _run(self, storms: Storm | Mapping[str, Storm], *, with_warnings: bool) -> dict[str, Hydrograph]:
        inflows: dict[str, Hydrograph] = {}
        outflows: dict[str, Hydrograph] = {}

        def send(flow: Hydrograph, target: str | None) -> None:
            if target is not None:
                inflows[target] = inflows[target] + flow if target in inflows else flow

        for name in self._order():
            with _about(name):
                match self.elements[name]:
                    case Routing() as reach:
                        outflows[name] = reach.route(inflows[name])
                    case UrbanArea() as town:
                        flows = town.drain(_storm_on(name, storms), inflow=inflows.get(name))
                        send(flows.onward, self.sewers.get(name))
                        outflows[name] = flows.to_river
                    case CatchmentModel() as land:
                        storm = _storm_on(name, storms)
                        send(land.flood(storm).hydrograph if with_warnings else land._hydrograph(storm), name)
                        outflows[name] = inflows[name]
                    case given:
                        send(given, name)
                        outflows[name] = inflows[name]
                send(outflows[name], self.drains_to.get(name))
        return outflows

    def _links(self) -> list[tuple[str, str]]:
        return [*self.drains_to.items(), *self.sewers.items()]

    def _order(self) -> list[str]:
        sources = {
            name: [source for source, target in self._links() if target == name] for name in self.elements
        }
        try:
            return list(TopologicalSorter(sources).static_order())
        except CycleError as error:
            raise InputError(
                f"the water runs in a loop: {some_of(error.args[1])}", "Remove a link."
            ) from error


def _storm_on(name: str, storms: Storm | Mapping[str, Storm]) -> Storm:
    if isinstance(storms, Storm):
        return storms
    if name not in storms:
        raise InputError("it has no storm", "Give one for every sub-catchment and town.")
    return storms[name]


@contextmanager
def _about(name: str) -> Iterator[None]:
    """Name the element in errors and warnings."""
    try:
        with held_warnings() as messages:
            yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, place=name) from error
    for message in messages:
        tell(f"{name}: {message}")
