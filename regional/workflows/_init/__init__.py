"""The work of `regional init`: a draft of the study file from the files in a folder."""

from pathlib import Path

from regional._errors import InputError, some_of
from regional._runtime import staged
from regional.formats import save_table, save_text, survey_folder
from regional.workflows._init.draft import DERIVED_TABLE, Draft
from regional.workflows._init.layers import add_layers
from regional.workflows._init.places import add_places

__all__ = ["draft_study"]

_STUDY_FILE = "study.toml"


def draft_study(folder: Path, *, overwrite: bool = False) -> str:
    """Write `study.toml`, and a gauge table if the folder has none. Say what was found and is open."""
    for name in (_STUDY_FILE, DERIVED_TABLE):
        if (folder / name).exists() and not overwrite:
            raise InputError(
                "the file is already there", "Add --overwrite to replace it.", file=folder / name
            )
    survey = survey_folder(folder, ignored=folder / DERIVED_TABLE)
    if not survey.discharges:
        reasons = some_of((f"{file.name}: {why}" for file, why in survey.unused.items()), 5)
        cause = "no file here holds discharges" + (f" ({reasons})" if reasons else "")
        raise InputError(
            cause, "Add agency files, or a table with gauge_id, year and discharge_m3s.", file=folder
        )
    draft = Draft(folder, dict(survey.unused), to_do=list(map(str, survey.open_questions)))
    ground = add_layers(draft, survey.layers)
    table = add_places(draft, survey, ground)
    with staged(folder, command="init") as stage:
        save_text(draft.text(), stage / _STUDY_FILE)
        if table is not None:
            save_table(table, stage / DERIVED_TABLE)
    return draft.report([_STUDY_FILE] if table is None else [_STUDY_FILE, DERIVED_TABLE])
