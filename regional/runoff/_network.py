"""Sub-catchments, towns, reaches and basins, joined."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from graphlib import CycleError, TopologicalSorter

from regional._errors import InputError, held_warnings, some_of, suggest, tell
from regional.runoff._catchment import CatchmentModel
from regional.runoff._hydrograph import Hydrograph
from regional.runoff._routing import Routing
from regional.runoff._storms import Storm
from regional.runoff._urban import UrbanArea

Element = CatchmentModel | UrbanArea | Routing | Hydrograph


@dataclass(frozen=True, eq=False)
class Network:
    """Named `elements`, and the element that each `drains_to`. Exactly one, the outlet, drains to none.

    An element receives the sum of all that drain to it. A `CatchmentModel` or a given `Hydrograph` adds its
    own water, a reach or a basin routes it, and an `UrbanArea` takes it into its sewer and gives on what
    reaches the river. The flow through a town's throttle goes where `sewers` says, or leaves the network.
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
        """The outflow of every element, from one storm on all the land or from one for each by name."""
        return self._run(storm, with_doubts=True)

    def _hydrograph(self, storm: Storm) -> Hydrograph:
        """Only the discharge at the outlet, without the sub-catchments' warnings: for trying many storms."""
        return self._run(storm, with_doubts=False)[self.outlet]

    def _run(self, storms: Storm | Mapping[str, Storm], *, with_doubts: bool) -> dict[str, Hydrograph]:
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
                        send(land.flood(storm).hydrograph if with_doubts else land._hydrograph(storm), name)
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
