"""Values along the river network: adopted values, the balance at confluences, profiles and diagrams."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.rivers._along import floods_at, knots, with_bounds
    from regional.rivers._balance import Balanced, balance, rising_bounds
    from regional.rivers._courses import RiverCourses
    from regional.rivers._diagram import column_of, make_diagram
    from regional.rivers._extreme import return_period_of
    from regional.rivers._fading import whole_curve
    from regional.rivers._mending import NodeFloods
    from regional.rivers._network import TOLERANCE, RiverNetwork
    from regional.rivers._profile import (
        FROM_THE_LOWER_END,
        gauge_table,
        gauges_of_note,
        labels_of,
        make_profile,
        places_on,
        profile_name,
    )
    from regional.rivers._stretches import Stretches, cut_stretches, upper_end_floods
else:
    __getattr__, __dir__ = on_first_use(__name__)
