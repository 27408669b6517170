"""A grid of labels, kept as runs along its rows. For units this takes a tenth of the memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regional._types import IntArray
from regional.catchments._grid import Cells
from regional.catchments._links import labels_at


@dataclass(frozen=True, eq=False)
class Runs:
    """Each run's first cell and its label. Every row begins a run, and `starts` ends with the cell count.

    >>> runs = Runs.of(np.array([[7, 7, 8], [8, 8, 8]], np.int32))
    >>> runs.starts.tolist(), runs.labels.tolist(), runs.rows(slice(1, 2)).tolist()
    ([0, 2, 3, 6], [7, 8, 8], [[8, 8, 8]])
    """

    starts: Cells
    labels: Cells
    columns: int

    @classmethod
    def of(cls, labels: Cells) -> "Runs":
        begins = np.ones(labels.shape, bool)
        np.not_equal(labels[:, 1:], labels[:, :-1], out=begins[:, 1:])
        starts = np.flatnonzero(begins)
        return cls(np.append(starts, labels.size).astype(np.int32), labels.ravel()[starts], labels.shape[1])

    def rows(self, rows: slice) -> Cells:
        """The labels of some rows, cell by cell."""
        first, stop = self.starts.searchsorted(np.array([rows.start, rows.stop], np.int32) * self.columns)
        cells = np.repeat(self.labels[first:stop], np.diff(self.starts[first : stop + 1]))
        return cells.reshape(-1, self.columns)

    def bands(self, height: int) -> Iterator[tuple[slice, Cells]]:
        """All rows from the top, so many at a time."""
        count = int(self.starts[-1]) // self.columns
        for top in range(0, count, height):
            rows = slice(top, min(top + height, count))
            yield rows, self.rows(rows)

    def at(self, cells: IntArray) -> IntArray:
        """The labels of some cells, with NO_INDEX for no cell."""
        return labels_at(self.labels, self.starts.searchsorted(cells.astype(np.int32), side="right") - 1)
