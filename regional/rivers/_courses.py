"""Ways down a table of reaches: whole rivers, basins, and the way between two reaches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, IntArray, TextArray
from regional.catchments import NO_INDEX, OUTLET, labels_at, largest_of_each, plain_name, spread_upstream
from regional.rivers._network import RiverNetwork


@dataclass(frozen=True, eq=False)
class RiverCourses:
    """The rivers in `reaches`, a layer of the results. A course is a list of its rows, from the top down."""

    reaches: pd.DataFrame

    @cached_property
    def network(self) -> RiverNetwork:
        downstream = self.reaches.index.get_indexer(self.reaches["downstream_id"])
        return RiverNetwork(downstream, self.reaches["area_km2"].to_numpy(float))

    @cached_property
    def names(self) -> TextArray:
        return self.reaches["river"].fillna("").to_numpy(object)

    def through(self, reach: int) -> IntArray:
        """The whole river that a reach is part of."""
        order = self.network.order
        return order[self._mouth[order] == self._mouth[reach]]

    def named(self, name: str) -> IntArray:
        """The river of this name, or the largest of several. Case and the spelling of umlauts are ignored."""
        known = {own for own in self.names[self._mouths] if own}
        spellings = [own for own in known if plain_name(own) == plain_name(name)]
        mouths = self._mouths[np.isin(self.names[self._mouths], spellings)]
        if not len(mouths):
            remedy = (
                suggest(name, sorted(known)) if known else "No river has a name, so choose it by a gauge."
            )
            raise InputError(f"the results have no river '{name}'", remedy)
        if len(mouths) > 1:
            warn(
                f"{len(mouths)} rivers are named {name}, and the largest is taken",
                f"The others end in the reaches {some_of(self.reaches.index[mouths[1:]])}.",
            )
        return self.through(mouths[0])

    def between(self, one: int, other: int) -> IntArray:
        """From the upper of two reaches to the lower."""
        for upper, lower in ((one, other), (other, one)):
            if lower in (course := np.append(upper, self.network.way_down(upper, lower))):
                return course
        raise InputError("neither of the two places lies below the other", "Choose two on one watercourse.")

    def main(self, gauged: IntArray, count: int) -> list[IntArray]:
        """The largest rivers, those with two gauges or more first. `gauged` holds the reach of each gauge."""
        gauges = np.bincount(self._mouth[gauged], minlength=len(self.reaches))[self._mouths]
        return [self.through(mouth) for mouth in self._mouths[np.argsort(gauges < 2, kind="stable")][:count]]

    def basin(self, reach: int) -> BoolArray:
        """A reach and all above it."""
        marks = np.where(np.arange(len(self.reaches)) == reach, reach, NO_INDEX)
        spread_upstream(marks, self.network.downstream, self.network.order)
        return marks != NO_INDEX

    @cached_property
    def _mouth(self) -> IntArray:
        """The last reach of each reach's river, which goes up the inflow of its name or the largest."""
        downstream, area, rows = self.network.downstream, self.network.area_km2, np.arange(len(self.reaches))
        namesake = (self.names != "") & (self.names == self.names[downstream])
        main = largest_of_each(downstream, area + namesake * area.max(), len(rows))
        continues = (labels_at(main, downstream) == rows) & (namesake | (self.names == ""))
        mouth = np.where(continues, NO_INDEX, rows)
        spread_upstream(mouth, np.where(continues, downstream, OUTLET), self.network.order)
        return mouth

    @cached_property
    def _mouths(self) -> IntArray:
        """Largest first."""
        mouths = np.unique(self._mouth)
        return mouths[np.argsort(-self.network.area_km2[mouths], kind="stable")]
