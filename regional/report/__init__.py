"""All that is worded or laid out from results, in the current language: report, sheets and summaries."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.report._change_report import write_change_report
    from regional.report._figure_files import save_validation_figures, write_diagrams, write_profiles
    from regional.report._judgements import describe_sources, write_sources
    from regional.report._page import map_page, map_values, write_report
    from regional.report._screen import (
        GaugeCard,
        PlaceFacts,
        catchment_outline,
        decision_effects,
        diagram_picture,
        gauge_cards,
        gauge_list,
        gauge_summary,
        name_of,
        place_facts,
        profile_picture,
        profile_strip,
        run_facts,
        site_table,
    )
    from regional.report._sheet_content import Particulars, SheetTable, local_date
    from regional.report._sheet_text import describe_place, places_as_csv, tabulate_places
    from regional.report._statement import write_sheet, write_sheets
    from regional.report._summary import summarise_run, summarise_validation
    from regional.report._trends import describe_trends, gauge_trends, write_trends
    from regional.report._wording import signed_percent
else:
    __getattr__, __dir__ = on_first_use(__name__)
