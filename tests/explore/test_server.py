"""The live page's server and its command: who is let in, and how it starts and ends."""

import http.client
import json
import re
import signal
import socket
import threading
from urllib.parse import urlsplit

import pytest
from browsers import exploring
from support import BUTTERWORTH, SCENARIOS

import gnss_fe
from gnss_fe import bounds

PREVIEW = json.dumps({"design": "it"})


@pytest.fixture
def server(serve, write):
    return serve(write(f"designs: {{it: {BUTTERWORTH}}}"))


def ask(url, name="", body=None, *, path=None, method=None, **headers):
    """The status and the content. `name` lies behind the token, and `path` is the whole of it."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    headers = {key.replace("_", "-"): value for key, value in headers.items()}
    connection.request(method or ("GET" if body is None else "POST"), path or parts.path + name, body, headers)
    with connection.getresponse() as response:
        found = response.status, response.read()
    connection.close()
    return found


def test_it_listens_on_the_loopback_address_and_has_a_token_of_its_own(server, serve):
    assert server.socket.getsockname()[0] == "127.0.0.1"
    assert len(server.token) >= 32
    assert serve("s.yaml").token != server.token


@pytest.mark.parametrize(("name", "body"), [("", None), ("main.js", None), ("file", None), ("preview", PREVIEW)])
def test_each_guard_refuses_each_kind_of_request(server, name, body):
    url, port = server.url, server.server_address[1]
    assert ask(url, name, body)[0] == 200
    assert ask(url, name, body, Origin=f"http://127.0.0.1:{port}")[0] == 200
    assert ask(url, name, body, Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200
    refused = [ask(url, body=body, path=f"{start}/{name}") for start in ("", "/x", f"/{server.token[:-1]}", "/%C3%A9")]
    refused += [ask(url, name, body, Host=host) for host in (f"site.example:{port}", "127.0.0.1", "127.0.0.1:1", "")]
    origins = ("http://site.example", "null", "", f"http://127.0.0.1:{port + 1}", f"https://127.0.0.1:{port}")
    refused += [ask(url, name, body, Origin=origin) for origin in origins]
    assert {status for status, _ in refused} == {403}
    assert not any(server.token.encode() in content for _, content in refused)


@pytest.mark.parametrize("method", ["HEAD", "PUT", "OPTIONS", "DELETE"])
def test_other_methods_do_nothing(server, method):
    assert ask(server.url, path="/", method=method)[0] == 403
    assert ask(server.url, method=method)[0] == 501


@pytest.mark.parametrize(
    "name", ["s.yaml", "../server.py", "%2e%2e/server.py", "uplot/../main.js", "uplot/", "types.d.ts"]
)
def test_it_serves_only_its_own_assets(server, name):
    assert ask(server.url, name)[0] == 404


def test_a_request_cannot_name_a_file(serve, board):
    url = serve(board).url
    other = str(SCENARIOS / "parts/saw-wide.s2p")
    assert ask(url, "preview", json.dumps({"design": "as-built", "file": other}))[0] == 400
    paths = ("SAW.file", "file", "cable.length")
    for request in (
        {"design": other},
        *({"changes": [{"design": None, "path": path, "value": other}]} for path in paths),
    ):
        for name in ("preview", "scenario", "report"):
            assert ask(url, name, json.dumps({"design": "as-built"} | request))[0] == 422


def test_a_request_has_a_limited_size(server):
    assert ask(server.url, "preview", PREVIEW.ljust(bounds.REQUEST_BYTES))[0] == 200
    for length, status in ((bounds.REQUEST_BYTES + 1, 413), ("9" * 5000, 413), (-1, 411), ("many", 411)):
        assert ask(server.url, "preview", "", Content_Length=str(length))[0] == status


@pytest.mark.parametrize("body", ["", "[]", "{", '{"design": 1}', '{"design": "it", "changes": [3]}', "[" * 9999])
def test_a_malformed_request_is_refused(server, body):
    assert ask(server.url, "preview", body)[0] == 400


def test_long_work_stops_when_the_page_hangs_up(server, monkeypatch):
    has_started, has_ended = threading.Event(), threading.Event()

    def endless(*_, progress, **__):
        has_started.set()
        try:
            while not has_ended.wait(0.01):
                progress("Units", 1, 2)
        finally:
            has_ended.set()

    monkeypatch.setattr(gnss_fe, "preview", endless)
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc)
    connection.request("POST", f"/{server.token}/preview", PREVIEW)
    assert has_started.wait(60) and not has_ended.wait(0.1)
    connection.close()
    assert has_ended.wait(60)


def test_a_busy_port_gets_one_message(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        done = cli("explore", SCENARIOS / "board.yaml", "--no-browser", "--port", port, status=2)
    assert (done.out, done.err) == (
        "",
        f"error: --port: {port} is in use. Choose another, or leave it out for any free one.\n",
    )


def test_bad_input_is_said_in_the_terminal(cli, write):
    assert "Did you mean 'as-built'?" in cli("explore", SCENARIOS / "board.yaml", "--design", "asbuilt", status=2).err
    assert "has no designs" in cli("explore", write("signals: [gps-l1ca]"), status=2).err
    assert "s.yaml:1: " in cli("explore", write("designs: {it: {type: delay, delay: 5}}"), status=2).err


@pytest.mark.usefixtures("_ctrl_c_is_heard")
def test_the_command_prints_the_address_first_and_ends_cleanly_on_ctrl_c():
    with exploring(SCENARIOS / "parts/saw-wide.s2p", "--port", 0) as (process, url):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", url)
        assert json.loads(ask(url, "file")[1])["designs"] == ["saw-wide"]
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == (
            "",
            "note: The page is served at that address until you press Ctrl-C.\n",
        )
        assert process.returncode == 0


def test_the_command_opens_a_browser(cli, monkeypatch):
    opened, is_open = [], threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda url: (opened.append(url), is_open.set()))
    monkeypatch.setattr("gnss_fe.explore.server.Server.serve_forever", lambda _: is_open.wait(60))
    assert cli("explore", SCENARIOS / "board.yaml").out.split() == opened
