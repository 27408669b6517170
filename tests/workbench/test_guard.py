"""Who is let in, asked over plain HTTP of a workbench that the test starts."""

import asyncio
import http.client
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from urllib.parse import urlsplit

import psutil
import pytest
from starlette.responses import PlainTextResponse

from regional.workbench._files import OfferedFiles
from regional.workbench._guard import Guard

pytestmark = pytest.mark.slow
SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def server(workbench, tmp_path_factory):
    with workbench(tmp_path_factory.mktemp("empty")) as server:
        yield server


def ask(server, path, headers=()):
    connection = http.client.HTTPConnection(urlsplit(server.address).netloc, timeout=60)
    try:
        connection.request("GET", urlsplit(server.address).path.rstrip("/") + path, headers=dict(headers))
        return connection.getresponse()
    finally:
        connection.close()


def keyed(server):
    return "/?" + urlsplit(server.address).query


@pytest.fixture(scope="module")
def cookie(server):
    return {"Cookie": ask(server, keyed(server)).headers["Set-Cookie"].partition(";")[0]}


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [own.laddr.ip for own in sockets if own.status == "LISTEN"] == ["127.0.0.1"]


def test_the_key_is_traded_for_a_strict_cookie_and_no_referer_holds_it(server, cookie):
    answer = ask(server, keyed(server))
    assert answer.status == 200
    assert answer.headers["Set-Cookie"].endswith("HttpOnly; SameSite=Strict")
    assert answer.headers["Referrer-Policy"] == "strict-origin"
    assert ask(server, "/", cookie).status == 200
    assert ask(server, SOCKET, cookie | UPGRADE | {"Origin": server.origin}).status == 101


@pytest.mark.parametrize("path", ["/", "/?key=", "/?key=%C3%A4", "/map", "/favicon.ico", SOCKET])
def test_nothing_is_served_without_the_key(server, cookie, path):
    wrong = {"Cookie": cookie["Cookie"] + "x"}
    for headers in ({}, wrong, UPGRADE, wrong | UPGRADE):
        answer = ask(server, path, headers)
        assert (answer.status, answer.headers["Set-Cookie"]) == (403, None)


@pytest.mark.parametrize(
    "header", [{"Host": "other.example"}, {"Origin": "http://other.example"}, {"Origin": "null"}]
)
def test_foreign_hosts_and_origins_are_refused_even_with_the_key(server, cookie, header):
    assert ask(server, keyed(server), header).status == 403
    assert ask(server, SOCKET, cookie | UPGRADE | header).status == 403


def test_the_ticket_for_the_browser_holds_no_key_and_serves_once():
    guard = Guard(PlainTextResponse("welcome"), 8000, lambda _: "en")
    address, ticket_address = urlsplit(guard.address), guard.ticket_address()
    assert address.query.removeprefix("key=") not in ticket_address
    assert address.path not in ticket_address
    ticket = urlsplit(ticket_address).query

    def answer(query, *headers):
        async def send(message):
            sent.append(message)

        sent, headers = [], [(b"host", b"127.0.0.1:8000"), *headers]
        with ThreadPoolExecutor(1) as thread:  # Playwright may have a loop running in this one.
            scope = {"type": "http", "path": "/", "query_string": query.encode(), "headers": headers}
            thread.submit(asyncio.run, guard(scope, None, send)).result()
        assert b"set-cookie" not in dict(sent[0]["headers"])
        return sent[0]["status"], dict(sent[0]["headers"]).get(b"location")

    assert answer("ticket=x") == answer(ticket, (b"origin", b"http://other.example")) == (403, None)
    assert answer(ticket) == (307, guard.address.encode())
    assert answer(ticket) == (403, None)


def test_the_browser_keeps_the_cookie_from_other_servers_on_this_machine(server, new_tab):
    page = new_tab(server)
    assert [own["name"] for own in page.context.cookies(server.address)] == ["regional-key"]
    assert page.context.cookies("http://127.0.0.1:1/") == []


def test_a_page_on_another_port_cannot_use_the_cookie(server, cookie):
    assert ask(server, "/", cookie | {"Sec-Fetch-Site": "same-site"}).status == 403


def test_a_port_that_is_taken_gives_a_message(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("open", tmp_path, "--no-browser", "--port", taken.getsockname()[1])
    assert outcome.code == 2
    assert "Choose another, or leave out --port." in outcome.err


@pytest.mark.parametrize("path", ["/files/x", "/files/../study.toml", "/files/%2e%2e%2fstudy.toml", "/map/x"])
def test_no_address_names_a_file(server, cookie, path):
    assert ask(server, path, cookie).status == 404


def test_an_offered_file_is_served_only_while_it_lies_in_its_folder(tmp_path):
    (folder := tmp_path / "results").mkdir()
    (report := folder / "report.html").write_text("ours")
    (outside := tmp_path / "outside.html").write_text("not ours")
    files = OfferedFiles()
    token = files.offer(report, folder).removeprefix("/files/")
    policy = files.response(token).headers["Content-Security-Policy"]
    assert policy.startswith("sandbox")
    assert "allow-same-origin" not in policy
    report.unlink()
    report.symlink_to(outside)
    assert files.response(token).status_code == 404


def test_the_browser_that_it_starts_gets_in_and_stays_in(workbench, new_tab, tmp_path, monkeypatch):
    monkeypatch.setenv("BROWSER", "echo")
    with workbench(tmp_path, browser=True) as server:
        printed = [server.address, server.process.stdout.readline().strip()]
        keyed_address, ticket = sorted(printed, key=lambda own: "ticket=" in own)
        page = new_tab(replace(server, address=ticket))
        assert page.goto(keyed_address.partition("?")[0]).status == 200
        assert page.goto(ticket).status == 403
