"""The steps of a run: load, fit, finalise, validate."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.study._allowances import read_allowances
    from regional.study._at_site import fit_gauges, listed_histories
    from regional.study._decisions import decisions_of
    from regional.study._durations import duration_table
    from regional.study._files import check_users_choices, place_of, read_adoptions, read_evidence
    from regional.study._held import HeldStudy, hold
    from regional.study._inputs import Inputs, Progress, load_inputs
    from regional.study._layers import with_layer_fields, with_reasons, with_table_columns
    from regional.study._loaded import LoadedStudy, load
    from regional.study._map_layers import read_map_layers
    from regional.study._methods import catchments_by_kind, fit_method, models_by_kind
    from regional.study._provenance import is_run_of
    from regional.study._records import Records, read_records
    from regional.study._rivers.rules import river_rules
    from regional.study._run import run
    from regional.study._screening import screen_records
    from regional.study._validate import validate
    from regional.study._values_in_force import read_last_edition
else:
    __getattr__, __dir__ = on_first_use(__name__)
