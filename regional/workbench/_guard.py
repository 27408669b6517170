"""Who may talk to the workbench: a browser on this machine that has been given the key."""

import secrets
from collections.abc import Callable

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from regional._language import tr, use_language

LOOPBACK = "127.0.0.1"
_COOKIE = "regional-key"
_HEADERS = {
    # A tile service may learn that a local page asks, and never its address.
    "Referrer-Policy": "strict-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    # Vue compiles its templates in the page. Images may be tiles, once the user asks for them.
    "Content-Security-Policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; img-src * data: blob:; "
        "frame-ancestors 'self'; form-action 'self'; base-uri 'self'"
    ),
}


class Guard:
    """Stands before every request and socket, and runs those that it admits in the browser's language.

    The key comes in the address once, and from then on in a cookie. A browser's arguments show in the list of
    processes, so it is started with a `ticket_address`, which serves once.
    """

    def __init__(self, app: ASGIApp, port: int, language: Callable[[HTTPConnection], str]) -> None:
        self._app, self._language = app, language
        self._key = secrets.token_urlsafe(32)
        # Browsers leave out the usual port.
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}
        # Cookies know no ports, so a secret path keeps ours from the other servers of this machine.
        self._root = f"/{secrets.token_hex(12)}"
        self._origin = f"http://{LOOPBACK}:{port}"
        self.address = f"{self._origin}{self._root}/?key={self._key}"
        self._ticket: str | None = None

    def ticket_address(self) -> str:
        self._ticket = secrets.token_urlsafe(32)
        return f"{self._origin}/?ticket={self._ticket}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        is_local = self._is_local(request)
        is_ours = is_local and _same(scope["path"][: len(self._root) + 1], f"{self._root}/")
        is_invited = is_ours and _same(request.query_params.get("key"), self._key)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.append(name, value)
                if is_invited:
                    cookie = f"{_COOKIE}={self._key}; Path={self._root}/; HttpOnly; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        with use_language(self._language(request)):
            if is_invited or (is_ours and self._has_cookie(request)):
                await self._app({**scope, "root_path": self._root}, receive, send_with_headers)
            elif scope["type"] == "websocket":
                await send({"type": "websocket.close"})
            elif is_local and self._redeems(request):
                await RedirectResponse(self.address)(scope, receive, send)
            else:
                words = tr("No access. Start the workbench again, or open the whole address that it printed.")
                await PlainTextResponse(words, 403)(scope, receive, send)

    def _is_local(self, request: HTTPConnection) -> bool:
        host = request.headers.get("host")
        return host in self._hosts and request.headers.get("origin", f"http://{host}") == f"http://{host}"

    def _redeems(self, request: HTTPConnection) -> bool:
        if self._ticket is None or not _same(request.query_params.get("ticket"), self._ticket):
            return False
        self._ticket = None
        return True

    def _has_cookie(self, request: HTTPConnection) -> bool:
        # A page from another port of this machine is the same site to a cookie.
        is_own = request.headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        has_wrong_key = "key" in request.query_params
        return is_own and not has_wrong_key and _same(request.cookies.get(_COOKIE), self._key)


def _same(text: str | None, secret: str) -> bool:
    return secrets.compare_digest((text or "").encode(errors="replace"), secret.encode())
