"""The section that says what the map shows beside the results."""

import re
from typing import Annotated

from pydantic import Field, field_validator

from regional.settings._base import Section
from regional.settings._geography import LayerSettings

_TOP_PLUS_OPEN = (
    "https://sgx.geodatenzentrum.de/wmts_topplus_open/tile/1.0.0/web_grau/default/WEBMERCATOR/{z}/{y}/{x}.png"
)


class MapLayerSettings(LayerSettings):
    """Points, lines or polygons that give bearings. `label_field` names them on the map and in its search."""

    label_field: str | None = None
    colour: str | None = None

    @field_validator("colour")
    @classmethod
    def _is_a_colour(cls, colour: str | None) -> str | None:
        if colour is not None and not re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
            raise ValueError(f"'{colour}' is no colour. Write it as in \"#8c510a\"")
        return colour


class MapSettings(Section):
    """The user's layers by their titles, and the tiles that a reader may switch on. "" offers none."""

    layers: dict[Annotated[str, Field(min_length=1)], MapLayerSettings] = Field(default_factory=dict)
    background: str = _TOP_PLUS_OPEN
    attribution: str = ""

    @field_validator("background")
    @classmethod
    def _is_an_address_of_tiles(cls, address: str) -> str:
        is_address = re.fullmatch(r"https?://[A-Za-z0-9.-]+(:\d+)?/\S*", address)
        if address and not (is_address and set(re.findall(r"{(.*?)}", address)) == {"x", "y", "z"}):
            raise ValueError(
                'give the address of tiles, as in "https://example.org/tiles/{z}/{x}/{y}.png", or "" for none'
            )
        return address

    @property
    def credit(self) -> str:
        """Whom the map names while it shows the background."""
        usual = "TopPlusOpen © BKG, dl-de/by-2-0" if self.background == _TOP_PLUS_OPEN else ""
        return self.attribution or usual
