"""A workbench in a process of its own, and Chromium to use it."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest

# Chromium otherwise calls home at every start.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


@dataclass
class Server:
    process: subprocess.Popen
    folder: Path
    address: str

    @property
    def origin(self):
        return f"http://{urlsplit(self.address).netloc}"


@pytest.fixture(scope="session")
def workbench(tmp_path_factory):
    """`with workbench(folder) as server` runs `regional open`."""
    base = tmp_path_factory.getbasetemp()

    @contextmanager
    def started(folder, browser=False):
        command = [
            sys.executable,
            "-m",
            "regional",
            "open",
            str(folder),
            *([] if browser else ["--no-browser"]),
        ]
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("REGIONAL_CACHE", str(base / "shared_cache"))
            patch.setenv("XDG_STATE_HOME", str(base / "state"))
            process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        with process:
            try:
                yield Server(process, folder, process.stdout.readline().strip())
            finally:
                process.terminate()

    return started


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if CHROMIUM is None:
        pytest.skip("no chromium on PATH")
    playwright.expect.set_options(timeout=120_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def new_tab(browser):
    """Opens a workbench at laptop size. No tab may ask another host for anything, or meet a script error."""
    context, origins, requests, errors = (
        browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce"),
        [],
        [],
        [],
    )
    context.set_default_timeout(120_000)
    context.on("request", lambda request: requests.append(request.url))
    context.on("weberror", lambda error: errors.append(str(error.error)))

    def opened(server, *mocks):
        origins.extend([server.origin + "/", *mocks])
        page = context.new_page()
        page.goto(server.address)
        page.wait_for_function("window.did_handshake")
        return page

    yield opened
    context.close()
    assert [url for url in requests if not url.startswith(("data:", "blob:", *origins))] == []
    assert errors == []
