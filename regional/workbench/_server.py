"""The server of `regional open`."""

import os
import socket
import threading
import webbrowser
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui

from regional._errors import InputError
from regional.workbench._guard import LOOPBACK, Guard


def serve(folder: Path, port: int | None, *, browser: bool) -> None:
    """Print the workbench's address, and serve it until the process is stopped."""
    listener = _listen(port or 0)
    site = FastAPI(openapi_url=None)
    guard = Guard(site, listener.getsockname()[1], lambda: "en")
    ui.page("/")(lambda: ui.label(folder.resolve().name))
    ui.run_with(site, title="regional", gzip_middleware_factory=None, show_welcome_message=False)
    app.on_startup(lambda: print(guard.address, flush=True))
    if browser:
        app.on_startup(threading.Thread(target=webbrowser.open, args=[guard.address], daemon=True).start)
    config = uvicorn.Config(guard, log_level="warning", ws="wsproto", proxy_headers=False)
    uvicorn.Server(config).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = f"the port {port} cannot be used ({os.strerror(error.errno or 0)})"
        raise InputError(cause, "Choose another, or leave out --port.") from error
