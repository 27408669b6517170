"""What a run found: its schema, its storage, look-ups, comparisons and exports."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.results._causes import cause_name, changed_decisions
    from regional.results._changes import Changes, compare_runs, compare_with_table
    from regional.results._confluences import confluence_tables
    from regional.results._design_values import (
        ALLOWANCE_FIELDS,
        allowances_at,
        design_basis,
        design_values,
        return_period_at,
    )
    from regional.results._excerpt import read_excerpt
    from regional.results._gauge_warnings import (
        ASSUMED_ERRORS,
        MEANS_FLAG,
        SEPARATOR,
        doubts_of,
        entry_of,
        is_of_means,
        named_in,
    )
    from regional.results._geopackage import write_described_geopackage
    from regional.results._inflows import INFLOW_FILES, InflowOptions, Inflows, inflows_along, save_inflows
    from regional.results._judgements import (
        OUTSIDE_SOURCES,
        RUNOFF_MODEL,
        SOURCE_COLUMNS,
        decisions_at,
        shown_sources,
        sources_at,
        surveyed_floods,
        with_conflicts,
    )
    from regional.results._lookup import (
        FoundPlace,
        PlaceWarning,
        coordinate_system,
        find_place,
        nearest_place,
        place_by_id,
    )
    from regional.results._map_styles import class_limits
    from regional.results._metadata import Metadata
    from regional.results._pictures import picture_table, stored_picture
    from regional.results._profiles import (
        Diagram,
        GaugeChoice,
        courses_of,
        known_quantity,
        main_profiles,
        profile_between,
        profile_of_river,
        profile_through,
        specific_discharge_diagram,
    )
    from regional.results._results import REPORT_FILES, Results, read_results
    from regional.results._river_lines import MATCHES, match_lines, usual_distance_m
    from regional.results._schema import (
        LAYERS,
        Field,
        add_field,
        derived_fields,
        describe_field,
        describe_flag,
        described,
        has_shapes,
        is_flood_name,
        method_field,
        with_derived_fields,
    )
    from regional.results._storage import FORMAT_VERSION, GEOPACKAGE
    from regional.results._stream_names import stream_names
    from regional.results._tables import (
        ResultTables,
        Validation,
        corrected_maxima,
        validation_tables,
        with_columns,
        with_fields,
        with_users_columns,
    )
    from regional.results._trends import FEWEST_GAUGES, FEWEST_YEARS, RegionalTrends, regional_trends
    from regional.results._volumes import volume_fields
    from regional.results._waves import DesignWave, WaveLead, wave_at
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["DesignWave", "Field", "Inflows", "add_field"]
