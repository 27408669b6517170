"""Values along the river network: adopted values, the balance at confluences, profiles and diagrams."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.rivers._along import (
        floods_along,
        floods_at,
        knots,
        network_knots,
        return_period_of,
        with_bounds,
    )
    from regional.rivers._balance import (
        GAUGE_FADE_RATIO,
        Balanced,
        Informed,
        balance,
        fading_weights,
        whole_curve,
    )
    from regional.rivers._coincidence import ASSUMED, Coincidence, GaugedFloods, fit_coincidence
    from regional.rivers._confluences import CONFLUENCE_METHODS, Confluences
    from regional.rivers._diagram import column_of, make_diagram
    from regional.rivers._evidence import (
        EvidenceUpdate,
        Uncertain,
        are_apart,
        estimate_from_survey,
        floods_with_range,
    )
    from regional.rivers._inflows import Lead, WantedWave, delayed, inflow_waves, steady_inflows
    from regional.rivers._mending import NodeFloods, mend
    from regional.rivers._network import TOLERANCE, RiverNetwork, Stretches, cut_stretches, upper_end_floods
    from regional.rivers._profile import (
        FROM_THE_LOWER_END,
        RiverCourses,
        gauge_table,
        gauges_not_on,
        gauges_of_note,
        labels_of,
        make_profile,
        places_on,
        profile_name,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__)
