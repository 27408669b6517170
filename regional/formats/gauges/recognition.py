"""Which format a file has, judged by its content."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from regional.formats._text import read_text
from regional.formats.gauges.agencies import read_bafu, read_ehyd, read_gkd, read_grdc
from regional.formats.gauges.content import GaugeData
from regional.formats.gauges.exchange import read_uvf, read_zrxp
from regional.formats.gauges.hqex import read_hqx
from regional.formats.gauges.nrfa import read_am, read_cd3, read_descriptor_xml
from regional.formats.gauges.source import AgencyFile
from regional.formats.gauges.tables import read_discharge_table
from regional.formats.gauges.usgs import read_rdb, read_rdb_series, read_watstore
from regional.formats.tables.grid import is_workbook, text_grid
from regional.formats.tables.layout import EmptyFileError
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import read_table, table_in

_HEAD_CHARACTERS = 200_000


@dataclass(frozen=True)
class Format:
    """A format, the patterns that the start of its files must all hold, and its reader."""

    name: str
    signs: tuple[str, ...]
    read: Callable[[AgencyFile], GaugeData]


_FORMATS = (
    Format("eHYD", (r"^HZB-Nummer:", r"^(Werte|Exportzeitreihe|DBMS-Nummer):"), read_ehyd),
    Format("GKD", (r'^"?Messstellen-Nr\.:',), read_gkd),
    Format("GRDC", (r"^# *GRDC-No",), read_grdc),
    Format("BAFU", (r'^"?Stationsname"?;.{0,200}Parametereinheit.{0,200}Zeitstempel',), read_bafu),
    Format("ZRXP", (r"^#.{0,500}[|;]\*[|;]",), read_zrxp),
    Format("NRFA descriptor", (r"^\[STATION NUMBER\]", r"^\[(DESCRIPTORS|CDS DETAILS)\]"), read_cd3),
    Format("NRFA", (r"^\[STATION NUMBER\]",), read_am),
    Format("NRFA descriptor", (r"<FEH\w{0,20}Descriptors",), read_descriptor_xml),
    Format("USGS RDB", (r"^agency_cd\t.{0,200}peak_va",), read_rdb),
    Format("USGS RDB", (r"^agency_cd\tsite_no\tdatetime\t",), read_rdb_series),
    Format("USGS WATSTORE", (r"^3\d{8}[\d ]{7}\d{4}", r"^[ZHN]\d{8}[\d ]{7}"), read_watstore),
    Format("UVF", (r"^\*Z *$",), read_uvf),
    Format("HQ-EX", (r"\A.*\n.*\n *\d{4}[ \t]+[^\s\d]\S{0,5}/s([ \t]+[\d.,]+)?[ \t]*$",), read_hqx),
)


def format_of(text: str) -> Format | None:
    """The agency's or program's format that a text has."""
    head = text[:_HEAD_CHARACTERS]
    return next((f for f in _FORMATS if all(re.search(f"(?mi){sign}", head) for sign in f.signs)), None)


def read_gauge_file(path: Path, options: TableOptions) -> GaugeData:
    """Read a file of any known format, or else a table."""
    if is_workbook(path):
        content = read_discharge_table(read_table(path, options, needs=("year", "date")))
    elif found := format_of(text := read_text(path)):
        content = found.read(AgencyFile(path, text, options, found.name))
    else:
        grid = text_grid(text, path, options.columns.values())
        content = read_discharge_table(table_in(grid, path, options))
    if not content.readings and not content.stations:
        raise EmptyFileError("there are no discharges", "Add rows below the headers.", file=path)
    return content
