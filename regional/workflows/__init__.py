"""What a command does beyond a run: init, check, fit, hydrograph and the reviews."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.workflows._at import Question, answer
    from regional.workflows._catchments import export_catchments
    from regional.workflows._check import Findings, check_study
    from regional.workflows._editing.draft import Draft, Step
    from regional.workflows._editing.editor import StudyEditor
    from regional.workflows._editing.judgement import Field, FieldError, Judgement, Place, Values
    from regional.workflows._editions import changes_between, write_matched_lines
    from regional.workflows._exanto import run_exanto
    from regional.workflows._file_roles import UNUSED, FoundFiles, Proposal, propose_study, role_names
    from regional.workflows._fit.analysis import RETURN_PERIODS, FitRequest, analyse_gauges
    from regional.workflows._fit.evidence import GradexRequest
    from regional.workflows._fit.hqex import write_hqex_folder
    from regional.workflows._fit.nonstationary import ChangeRequest, run_nonstationary
    from regional.workflows._fit.output import write_fit_folder
    from regional.workflows._fit.text import TABLE_NAMES, describe_fits, floods_csv
    from regional.workflows._hydrograph.design import design
    from regional.workflows._hydrograph.output import describe_design, series_csv, write_design_folder
    from regional.workflows._hydrograph.request import HydrographOptions
    from regional.workflows._hydrograph.wave import (
        describe_wave,
        design_wave,
        wave_csv,
        wave_pictures,
        write_wave_folder,
    )
    from regional.workflows._inflows import describe_inflows, inflow_case_name, write_inflows
    from regional.workflows._init import draft_study
    from regional.workflows._launcher import make_launcher
    from regional.workflows._maxima import maxima_table
    from regional.workflows._open_study import OpenStudy, Trial, run_kept_files, studies_in
    from regional.workflows._outputs import (
        Edition,
        FigureRequest,
        Pick,
        WaveRequest,
        compare_with_edition,
        have_same_reaches,
        matching,
        river_names,
        write_statement,
    )
    from regional.workflows._problems import Problem, problems_of
    from regional.workflows._reviews import Review, review_envelope, review_group, review_regression
    from regional.workflows._study_texts import StudyText, files_by_section, set_in_study
else:
    __getattr__, __dir__ = on_first_use(__name__)
