"""The files that the browser may fetch: only outputs that a page has offered, each under a token."""

import secrets
from pathlib import Path

from starlette.responses import FileResponse, Response

# A report may have come with someone else's study. Its scripts must not act as the workbench.
_SANDBOX = "sandbox allow-scripts allow-modals allow-downloads allow-popups allow-popups-to-escape-sandbox"
SHOWN_IN_THE_BROWSER = (".html", ".pdf", ".png")


class OfferedFiles:
    def __init__(self) -> None:
        self._files: dict[str, tuple[Path, Path]] = {}

    def offer(self, file: Path, folder: Path) -> str:
        """The address of a file, which is served as long as it lies in the folder."""
        token = secrets.token_urlsafe(9)
        self._files[token] = file, folder
        return f"/files/{token}"

    def response(self, token: str) -> Response:
        if token not in self._files:
            return Response(status_code=404)
        file, folder = self._files[token]
        if not (file.is_file() and file.resolve().is_relative_to(folder.resolve())):
            return Response(status_code=404)
        headers = {"Cache-Control": "no-store"}
        if file.suffix == ".html":
            headers["Content-Security-Policy"] = _SANDBOX
        shown = "inline" if file.suffix in SHOWN_IN_THE_BROWSER else "attachment"
        return FileResponse(file, headers=headers, filename=file.name, content_disposition_type=shown)
