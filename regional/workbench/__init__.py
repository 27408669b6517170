"""The workbench: a local app in the browser, and a thin face of the same workflows as the commands."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.workbench._server import serve
else:
    __getattr__, __dir__ = on_first_use(__name__)
