"""The sections that say who issues statements, and what these call the study's own attributes."""

from pydantic import Field

from regional.settings._base import Section, StudyPath


class OfficeSettings(Section):
    """The letterhead, and who signs unless the command names someone else."""

    name: str = ""
    address: str = ""
    logo: StudyPath | None = None
    author: str = ""
    reviewer: str = ""
    remarks: str = ""


class LabelSettings(Section):
    """An attribute in words. `label_de` replaces the label in a German statement."""

    label: str = Field(min_length=1)
    label_de: str = ""
    unit: str = ""


class OfficeSections(Section):
    """All that changes the look of a statement, and none of its numbers."""

    office: OfficeSettings = OfficeSettings()
    labels: dict[str, LabelSettings] = Field(default_factory=dict)
