"""Variograms of a variable at points, and ordinary kriging between points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.spatial.distance import pdist

from regional._errors import InputError
from regional._types import FloatArray

_GREATEST_MISFIT = 0.02
_MOST_POINTS = 2000
_MATRIX_ENTRIES = 5_000_000


@dataclass(frozen=True, kw_only=True)
class Variogram:
    """The semivariance of points h km apart: sill · h^power · (1 − exp(−(h / scale_km)^shape)).

    The defaults give the exponential model.

    >>> Variogram(sill=2, scale_km=10)([0, 10]).round(3)
    array([0.   , 1.264])
    """

    sill: float
    """In the variable's unit squared, without the nuggets."""
    scale_km: float
    """At this distance the exponential model reaches 63 % of its sill."""
    power: float = 0.0
    """From 0 to below 2. Above 0 the variogram rises without end."""
    shape: float = 1.0
    """Above 0 and below 2 − power. The higher, the smoother the variable."""
    area_nugget_km2: float = 0.0
    """Noise that averages out: its variance in a catchment is this number over the area."""
    site_nugget: float = 0.0
    """A variance that every catchment has alike."""

    def __post_init__(self) -> None:
        for name, valid, allowed in (
            ("sill", 0 < self.sill < np.inf, "above 0"),
            ("scale_km", 0 < self.scale_km < np.inf, "above 0"),
            ("power", 0 <= self.power < 2, "from 0 to below 2"),
            ("shape", 0 < self.shape < 2 - self.power, "above 0 and below 2 - power"),
            ("area_nugget_km2", 0 <= self.area_nugget_km2 < np.inf, "of 0 or more"),
            ("site_nugget", 0 <= self.site_nugget < np.inf, "of 0 or more"),
        ):
            if not valid:
                raise InputError(
                    f"the variogram's {name} is {getattr(self, name)}", f"Give a value {allowed}."
                )

    def __call__(self, distance_km: ArrayLike) -> FloatArray:
        """The semivariance without the nuggets.

        Args:
            distance_km: One distance or several.
        """
        distance = np.asarray(distance_km, dtype=np.float64)
        return self.sill * distance**self.power * -np.expm1(-((distance / self.scale_km) ** self.shape))


def gaussian_weights(variogram: Variogram, widths_km: FloatArray, extent_km: float) -> FloatArray:
    """Weights of Gaussian variograms of the given widths whose sum is this one, up to `extent_km`."""
    distance = np.geomspace(3 * widths_km[0], extent_km, 200)
    wanted = variogram(distance)
    basis = -np.expm1(-((distance[:, None] / widths_km) ** 2) / 2) / wanted[:, None]
    size = np.linalg.norm(basis, axis=0)
    weights = nnls(basis / size, np.ones(len(distance)))[0] / size
    misfit = np.abs(basis @ weights - 1).max()
    if misfit > _GREATEST_MISFIT:
        cause = (
            f"the variogram is too smooth at short distances to be averaged (it would be {misfit:.0%} off)"
        )
        raise InputError(cause, "Lower its power or shape.")
    return weights


def empirical_variogram(
    points_km: FloatArray, values: FloatArray, error_variance: FloatArray, classes: int = 12
) -> pd.DataFrame:
    """`distance_km`, `semivariance` less the errors' share, and `pairs`, to half the greatest distance.

    Of very many points an even selection is enough.
    """
    every = slice(None, None, -(-len(values) // _MOST_POINTS))
    points_km, values, error_variance = points_km[every], values[every], error_variance[every]
    first, second = np.triu_indices(len(values), 1)
    distance = pdist(points_km)
    halves = ((values[first] - values[second]) ** 2 - error_variance[first] - error_variance[second]) / 2
    pairs = pd.DataFrame({"distance_km": distance, "semivariance": halves})[distance <= distance.max() / 2]
    # Classes widen with distance, since the near ones decide the weights.
    groups = pairs.groupby(
        np.ceil(classes * np.sqrt(2 * pairs["distance_km"] / distance.max())).clip(lower=1)
    )
    return groups.mean().assign(pairs=groups.size()).reset_index(drop=True)


def krige_points(
    points_km: FloatArray, values: FloatArray, targets_km: FloatArray, variogram: Variogram
) -> tuple[FloatArray, FloatArray]:
    """Each column of values at the targets, and the kriging variance. The nugget is smoothed out."""
    from pykrige.ok import OrdinaryKriging

    found, variance = np.empty((len(targets_km), values.shape[1])), np.empty(len(targets_km))
    batch = max(1, _MATRIX_ENTRIES // len(points_km))
    for column in range(values.shape[1]):
        kriging = OrdinaryKriging(
            *points_km.T,
            values[:, column],
            variogram_model="custom",
            variogram_parameters=[],
            variogram_function=lambda _, distance: variogram(distance) + variogram.site_nugget,
            exact_values=False,
            pseudo_inv=not variogram.site_nugget,
        )
        for start in range(0, len(targets_km), batch):
            rows = slice(start, start + batch)
            found[rows, column], variance[rows] = kriging.execute("points", *targets_km[rows].T)
    return found, np.maximum(variance, 0)
