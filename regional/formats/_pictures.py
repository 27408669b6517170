"""Pictures that travel with the results: the office's logo and the shaded relief."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from regional._errors import InputError
from regional.catchments import RasterInMemory
from regional.formats._text import opened

_LOGO_PIXELS = (1200, 500)


class Picture(NamedTuple):
    """The bytes of a PNG or JPEG file. A map has `bounds`: west, south, east and north."""

    content: bytes
    bounds: tuple[float, float, float, float] | None = None

    def pixels(self) -> NDArray[np.uint8]:
        """The rows from the top down."""
        return np.asarray(Image.open(io.BytesIO(self.content)))


def read_logo(file: Path) -> Picture:
    """A picture as PNG, no larger than a letterhead needs."""
    with opened(file) as stream:
        try:
            logo = ImageOps.exif_transpose(Image.open(stream)).convert("RGBA")
        except (OSError, Image.DecompressionBombError) as error:
            raise InputError(
                "it cannot be read as a picture", "Save it as PNG or JPEG.", file=file
            ) from error
    logo.thumbnail(_LOGO_PIXELS)
    logo.save(content := io.BytesIO(), "PNG")
    return Picture(content.getvalue())


def grey_picture(brightness: RasterInMemory) -> Picture:
    """Values from 0 to 1 as JPEG, white where there are none."""
    grey = (255 * np.nan_to_num(brightness.values, nan=1)).astype(np.uint8)
    Image.fromarray(grey).save(content := io.BytesIO(), "JPEG", quality=60)
    return Picture(content.getvalue(), brightness.grid.bounds)
