"""The whole study file."""

from pathlib import Path
from typing import Literal, Self

from pydantic import PrivateAttr, model_validator

from regional.settings._at_site import AtSiteSections
from regional.settings._estimate import EstimateSettings
from regional.settings._geography import GeographySections
from regional.settings._kriging import KrigingSections
from regional.settings._places import PlaceSections
from regional.settings._pooling import PoolingSections
from regional.settings._rivers import RiverSections
from regional.settings._runoff import RunoffSections


class Study(
    PlaceSections,
    GeographySections,
    AtSiteSections,
    PoolingSections,
    KrigingSections,
    RiverSections,
    RunoffSections,
):
    """The checked content of a study file. Its attributes are the file's keys. `read_study` makes one."""

    name: str = ""
    language: Literal["en", "de"] = "en"
    estimate: EstimateSettings = EstimateSettings()

    _file: Path | None = PrivateAttr(default=None)
    _text: str = PrivateAttr(default="")

    @property
    def file(self) -> Path | None:
        """The file that the study was read from."""
        return self._file

    @property
    def text(self) -> str:
        """That file's text."""
        return self._text

    def _with_source(self, file: Path, text: str) -> Self:
        study = self.model_copy()
        study._file, study._text = file, text
        return study

    @model_validator(mode="after")
    def _check_return_periods(self) -> Self:
        if min(self.estimate.return_periods) <= 1 and not self.at_site.small_return_periods:
            raise ValueError(
                "estimate.return_periods: the annual series has no flood of 1 year. "
                "Remove it, or set small_return_periods = true under [at_site]."
            )
        return self
