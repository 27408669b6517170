"""Saving text, tables and figures, under names that are safe whatever the user's text."""

import hashlib
import re
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
PRINT_DPI, _PNG_LEVEL = 160, 2


def safe_file_name(text: str) -> str:
    """A file name for a user's text. Texts that had to be changed stay distinct through a checksum.

    >>> safe_file_name("Mühlbach"), safe_file_name("../up")
    ('Mühlbach', 'up-8c722b')
    """
    name = re.sub(r"[^\w-]+", "_", text).strip("_-").encode()[:80].decode(errors="ignore")
    if name and name == text and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    return f"{name or 'unnamed'}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def distinct_stems(texts: Iterable[str]) -> list[str]:
    """A safe file name for each text. Windows takes names that differ only in case for one.

    >>> distinct_stems(["Au", "au"])
    ['Au', 'au-2']
    """
    stems = [safe_file_name(text) for text in texts]
    folded = [stem.lower() for stem in stems]
    return [f"{stem}-{i + 1}" if stem.lower() in folded[:i] else stem for i, stem in enumerate(stems)]


def save_figure(figure: "Figure", path: Path) -> None:
    """Save a figure in the format of the path's suffix."""
    from regional._language import localise_ticks

    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".png":
        path.write_bytes(png_of(figure, PRINT_DPI))
    else:
        localise_ticks(figure)
        figure.savefig(path, dpi=PRINT_DPI)


def png_of(figure: "Figure", dpi: int = 120) -> bytes:
    """A figure as a picture, by default one for a page."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    from regional._language import localise_ticks

    localise_ticks(figure)
    figure.set_dpi(dpi)
    # `savefig` would draw twice, and compress hard.
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    opaque = Image.frombuffer("RGBA", size, pixels).convert("RGB")
    opaque.save(picture := BytesIO(), "png", compress_level=_PNG_LEVEL, dpi=(dpi, dpi))
    return picture.getvalue()


def save_table(table: "pd.DataFrame", path: Path) -> None:
    """Save a table's columns as CSV."""
    from regional.formats.tables.writing import csv_text

    save_text(csv_text(table), path)


def save_text(text: str, path: Path) -> None:
    """Save text as UTF-8."""
    path.write_text(text, encoding="utf-8", newline="\n")
