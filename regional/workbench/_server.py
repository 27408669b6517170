"""The server of `regional open`."""

import contextvars
import os
import socket
import threading
import webbrowser
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, run, ui
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, Response

from regional._errors import InputError
from regional.workbench._bench import Bench
from regional.workbench._frame import LANGUAGE_COOKIE, Frame
from regional.workbench._guard import LOOPBACK, Guard

_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><rect width="16" height="16" rx="3" '
    'fill="#005c91"/><path d="M2 12C5 12 5 4 7 4S9 11 14 12" '
    'fill="none" stroke="#fff" stroke-width="1.6"/></svg>'
)
# A browser slows a tab in the background down, and a run keeps the machine busy.
_RECONNECT_S = 60


def serve(path: Path, port: int | None, *, browser: bool) -> None:
    """Print the workbench's address, and serve it until the user quits or the process is stopped."""
    with _listen(port or 0) as listener:
        bench = Bench(path)
        guard = Guard(_site(bench), listener.getsockname()[1], partial(_language, bench))
        app.on_startup(lambda: print(guard.address, flush=True))
        if browser:
            opening = threading.Thread(target=webbrowser.open, args=[guard.ticket_address()], daemon=True)
            app.on_startup(opening.start)
        config = uvicorn.Config(
            guard, log_config=None, ws="wsproto", proxy_headers=False, timeout_graceful_shutdown=2
        )
        server = uvicorn.Server(config)
        bench.stop = lambda: setattr(server, "should_exit", True)
        # A command guards the inputs that it has ever read. Over a day's work those come and go.
        contextvars.Context().run(server.run, [listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = f"the port {port} cannot be used ({os.strerror(error.errno or 0)})"
        raise InputError(cause, "Choose another, or leave out --port.") from error


def _site(bench: Bench) -> FastAPI:
    site = FastAPI(openapi_url=None)

    @site.get("/files/{token}")
    def file(token: str) -> Response:
        return bench.files.response(token)

    @site.get("/map/{tab}")
    def map_of(tab: str) -> Response:
        if tab not in bench.maps:
            return Response(status_code=404)
        return HTMLResponse(bench.maps[tab], headers={"Cache-Control": "no-store"})

    @ui.page("/")
    def frame(page: str = "", kind: str = "", id: str = "") -> None:
        Frame(bench, page, kind, id)

    ui.run_with(
        site,
        title="regional",
        favicon=_ICON,
        reconnect_timeout=_RECONNECT_S,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    # NiceGUI's pool of processes is never used,
    # and its semaphores would be reported as leaked after Ctrl-C.
    app.on_startup(run.reset)
    return site


def _language(bench: Bench, request: HTTPConnection) -> str:
    """The one that the user has chosen, or else the one that the study names, or else the browser's."""
    preferred = request.headers.get("accept-language", "")[:2]
    wishes = request.cookies.get(LANGUAGE_COOKIE), bench.language, preferred
    return next((own for own in wishes if own in ("de", "en")), "en")
