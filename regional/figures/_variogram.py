"""An empirical variogram with its model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from regional._language import tr
from regional.figures._style import COLOURS
from regional.methods import Variogram


def plot_variogram(axes: Axes, empirical: pd.DataFrame, *, model: Variogram | None = None) -> None:
    """Draw the classes of an empirical variogram, larger the more pairs they hold, and a point variogram.

    A fitted kriging method gives the two as `empirical_variogram()` and `variogram_`.
    """
    sizes = 15 + 120 * np.sqrt(empirical["pairs"] / empirical["pairs"].max())
    axes.scatter(
        "distance_km",
        "semivariance",
        sizes,
        COLOURS[0],
        data=empirical,
        label=tr("Pairs of gauges, by class"),
    )
    axes.update_datalim([(0, 0)])
    if model is not None:
        distance = np.linspace(0, axes.get_xlim()[1], 200)
        axes.plot(distance, model(distance) + model.site_nugget, color=COLOURS[1], label=tr("Model"))
    axes.set(
        xlabel=tr("Distance between catchment centroids (km)"), ylabel=tr("Semivariance of the logarithms")
    )
    axes.set_xlim(left=0)
    axes.legend(loc="lower right", frameon=False)
