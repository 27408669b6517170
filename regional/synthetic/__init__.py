"""Synthetic regions whose true floods are known."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.synthetic._region import SyntheticRegion, make_region
    from regional.synthetic._waves import SyntheticFloods
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["SyntheticFloods", "SyntheticRegion", "make_region"]
