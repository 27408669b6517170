"""Chromium and Firefox behind one small interface, and a server of the tests' own."""

import base64
import io
import os
import shutil
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image
from pypdf import PdfReader
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.print_page_options import PrintOptions
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

PROGRAMS = {
    "chromium": (["chromium", "chromium-browser", "google-chrome"], ["chromedriver"]),
    "firefox": (["firefox-esr", "firefox"], ["geckodriver"]),
}
LAPTOP, PHONE = (1366, 768), (375, 667)
_WATCH = """() => {
  window.faults = [];
  addEventListener("error", ({ message }) => message && faults.push(message));
  addEventListener("unhandledrejection", ({ reason }) => faults.push(String(reason)));
  addEventListener("securitypolicyviolation", ({ blockedURI }) => faults.push(`Requested ${blockedURI}`));
  addEventListener("copy", ({ target }) => (window.copied = target.value));
}"""


def programs_of(name):
    """The browser and its driver, with None for one that is not on the PATH."""
    return [next(filter(None, map(shutil.which, names)), None) for names in PROGRAMS[name]]


@contextmanager
def serving(answer):
    """A server on loopback. `answer(path)` gives type and content, or None. `asked` lists the paths."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            kind, content = (found := answer(self.path)) or ("text/plain", b"")
            self.send_response(200 if found else 404)
            self.send_header("Content-Type", kind)
            self.end_headers()
            self.wfile.write(content)

        def do_CONNECT(self):
            server.asked.append(self.path)
            self.send_error(403)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.address = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@contextmanager
def browser_named(name):
    """All that is meant for another machine ends at a proxy that refuses it, and is listed in `outside`."""
    program, driver = programs_of(name)
    with serving(lambda path: None) as proxy:
        if name == "chromium":
            options, start, service = webdriver.ChromeOptions(), webdriver.Chrome, webdriver.ChromeService
            flags = [
                "--headless",
                "--disable-quic",
                "--disable-dev-shm-usage",
                f"--proxy-server={proxy.address}",
            ]
            # Chromium's sandbox does not start for root, as whom containers run.
            flags += ["--no-sandbox"] * (os.name == "posix" and os.getuid() == 0)
        else:
            options, start, service = webdriver.FirefoxOptions(), webdriver.Firefox, webdriver.FirefoxService
            flags = ["--headless"]
            options.set_preference("network.proxy.type", 1)
            for scheme in ("http", "ssl"):
                options.set_preference(f"network.proxy.{scheme}", "127.0.0.1")
                options.set_preference(f"network.proxy.{scheme}_port", proxy.server_port)
        options.arguments.extend(flags)
        options.binary_location, options.enable_bidi = program, True
        with start(options=options, service=service(driver)) as started:
            yield Page(started, proxy.asked)


class Page:
    def __init__(self, driver, outside):
        self.driver, self.outside = driver, outside
        driver.set_window_size(1500, 1000)
        driver.set_script_timeout(120)
        driver.script.add_preload_script(function_declaration=_WATCH)

    def visit(self, address, size=LAPTOP):
        self.driver.get("about:blank")
        self.resize(size)
        self.driver.get(address if isinstance(address, str) else address.as_uri())
        self.wait("document.body.dataset.ready || faults.length")
        assert self.faults == []
        return self

    def resize(self, size):
        viewport = dict(zip(("width", "height"), size, strict=True))
        self.driver.browsing_context.set_viewport(
            context=self.driver.current_window_handle, viewport=viewport
        )

    @property
    def faults(self):
        """The errors of scripts, and each request that the page's own policy stopped."""
        return self.value("faults")

    def value(self, expression, *arguments):
        """A promise is waited for."""
        return self.driver.execute_script(f"return {expression}", *arguments)

    def wait(self, expression):
        return WebDriverWait(self.driver, 60, 0.05).until(lambda _: self.value(expression), expression)

    def node(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        nodes = "[...document.querySelectorAll(arguments[0])]"
        return self.value(f"{nodes}.map(node => node.innerText ?? node.textContent)", selector)

    def text(self, selector):
        return "\n".join(self.texts(selector)).replace("\xa0", " ")

    def box(self, selector):
        return self.value("document.querySelector(arguments[0]).getBoundingClientRect().toJSON()", selector)

    def middle(self, selector):
        box = self.box(selector)
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def scroll_to(self, selector, block="center"):
        self.value("arguments[0].scrollIntoView({block: arguments[1]})", self.node(selector), block)

    def click(self, selector):
        self.scroll_to(selector, "nearest")
        self.node(selector).click()

    def choose(self, selector, value):
        Select(self.node(selector)).select_by_value(value)

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def search(self, text, *keys):
        """Enter the text at once, as if it were pasted, and press the keys."""
        self.value("(arguments[0].focus(), arguments[0].value = arguments[1])", self.node("#search"), text)
        self.value("document.activeElement.dispatchEvent(new Event('input'))")
        if keys:
            self.press(*keys)

    def mouse(self, start, *way):
        """Press at a pixel of the window, move through any others, and release."""
        actions = ActionBuilder(self.driver, duration=30)
        actions.pointer_action.move_to_location(*map(round, start)).pointer_down()
        for pixel in way:
            actions.pointer_action.move_to_location(*map(round, pixel))
        # A map that is let go while it moves would glide on.
        actions.pointer_action.pause(0.15 * bool(way)).pointer_up()
        actions.perform()

    def screenshot(self):
        return Image.open(io.BytesIO(self.driver.get_screenshot_as_png())).convert("RGB")

    def printed(self):
        """The pages on A4."""
        options = PrintOptions()
        options.page_width, options.page_height = 21, 29.7
        return PdfReader(io.BytesIO(base64.b64decode(self.driver.print_page(options)))).pages
