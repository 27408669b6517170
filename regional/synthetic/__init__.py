"""Synthetic regions whose true floods are known."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.synthetic._region import SyntheticRegion, make_region
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["SyntheticRegion", "make_region"]
