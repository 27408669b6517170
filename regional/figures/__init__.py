"""Figures. Each function takes an Axes and results, and computes nothing.

>>> from matplotlib.figure import Figure
>>> from regional.figures import plot_profile
>>> axes = Figure().subplots()
>>> plot_profile(axes, results.profile(through="G001"), gauges=results.gauges)
>>> axes.get_ylabel()
'HQ (m³/s)'
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.figures._at_site import (
        plot_density,
        plot_double_mass,
        plot_probability_paper,
        plot_probability_probability,
        plot_quantile_quantile,
        plot_r_curve,
        plot_seasonal_mixture,
        plot_series,
    )
    from regional.figures._catchment_map import plot_catchment, plot_donors
    from regional.figures._inflows import inflow_figure, inflow_title
    from regional.figures._maps import (
        FLOOD_PALETTE,
        GF100_PALETTE,
        drawable,
        plot_change_map,
        plot_gf100_map,
        plot_hq100_map,
        plot_residual_map,
        plot_trend_map,
    )
    from regional.figures._model import plot_gauge_floods, plot_growth_curves, plot_validation, plot_variogram
    from regional.figures._pooling import plot_envelope, plot_growth_curve, plot_ratio_diagram
    from regional.figures._profile import Against, plot_profile, profile_figure
    from regional.figures._runoff import (
        plot_hydrographs,
        plot_peaks,
        plot_rain,
        plot_required_volumes,
        plot_statistical_peak,
        plot_storage,
    )
    from regional.figures._screen import plot_earlier_profile, plot_maxima, plot_neighbours
    from regional.figures._sources import plot_sources
    from regional.figures._specific_discharge import diagram_figure, diagram_title, plot_diagram
    from regional.figures._style import add_title, missing_letters_told_once, new_figure, plain, with_notes
    from regional.figures._trends import plot_changing_floods, plot_flood_years, plot_recording_gauges
    from regional.figures._volumes import plot_mean_over_peak
    from regional.figures._waves import plot_basin_flows, plot_basin_range, plot_wave, plot_wave_means
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "plot_diagram",
    "plot_envelope",
    "plot_gf100_map",
    "plot_growth_curve",
    "plot_hq100_map",
    "plot_profile",
    "plot_ratio_diagram",
    "plot_sources",
    "plot_validation",
    "plot_variogram",
]
