"""What the server refuses. Every request goes to the server that the tests started."""

import asyncio
import io
import json

import pandas as pd
import psutil
import pytest

from sparopt.app import uploads
from sparopt.app.commands import quoted
from sparopt.app.refusal import Refusal
from sparopt.app.server import UPLOADS_FOLDER
from tests.processes import UNDER_WINE

PARTS = b"part,price,lead_days,demand_per_year\nseal,5,30,12\n"
SECRET = "classified-part"


@pytest.fixture
def secret(tmp_path):
    """A sound table that the server was never given."""
    (path := tmp_path / "secret.csv").write_text(f"part,price,lead_days,demand_per_year\n{SECRET},1,1,1\n")
    return path


def test_it_listens_on_the_loopback_address_alone(server):
    if UNDER_WINE:  # It does not tell which process has a socket.
        sockets = [each for each in psutil.net_connections("tcp") if each.laddr[1:] == (server.port,)]
    else:
        sockets = server.server().net_connections()
    listening = [each for each in sockets if each.status == "LISTEN"]
    assert [tuple(each.laddr) for each in listening] == [("127.0.0.1", server.port)]


@pytest.mark.parametrize("route", ["", "state", "js/main.js", "tables/parts"])
def test_every_request_needs_the_token(server, route):
    for token in ("", "/wrong", f"/{server.token[:-1]}", f"/{server.token}x", "/%C3%A9"):
        status, body, _ = server.send("GET", f"{token}/{route}")
        assert (status, server.token.encode() in body) == (403, False)
    assert server.send("GET", f"/{server.token}/{route}")[0] == (404 if "tables" in route else 200)


def test_host_and_origin_are_checked(server):
    def status(**headers):
        return server.send("POST", f"/{server.token}/cancel", headers=headers)[0]

    own = f"127.0.0.1:{server.port}"
    assert status(Origin=f"http://{own}") == status(Host=f"localhost:{server.port}") == 204
    for host in (f"example.test:{server.port}", "127.0.0.1:1", f"{own}.example.test"):
        assert status(Host=host) == status(Origin=f"http://{host}") == 403
    assert status(Origin="null") == 403


def test_a_reply_is_not_cached_framed_or_passed_on(server):
    headers = server.send("GET", f"/{server.token}/")[2]
    assert (headers["Referrer-Policy"], headers["Cache-Control"]) == ("no-referrer", "no-store")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(
        headers["Content-Security-Policy"].split("; ")
    )


def test_an_upload_is_capped_whether_or_not_it_states_its_length(server):
    server.read({"parts.csv": PARTS})
    route, megabyte = f"/{server.token}/files?name=parts.csv", bytes(10**6)
    stated = server.send("PUT", route, headers={"Content-Length": str(uploads.MOST_BYTES + 1)})
    chunked = server.send("PUT", route, iter([megabyte] * (uploads.MOST_BYTES // 10**6) + [b"x"]))
    for status, body, _ in (stated, chunked):
        assert (status, b"parts.csv is larger than 200 MB" in body) == (413, True)
    assert [
        file.read_bytes()
        for file in server.temporary.rglob("*")
        if file.is_file() and file.suffix in ("", ".csv")
    ] == [PARTS]


@pytest.mark.parametrize(
    ("limit", "words"), [("MOST_FILES", "2 files already"), ("MOST_BYTES_IN_ALL", "would pass")]
)
def test_the_uploads_together_are_capped(limit, words, tmp_path, monkeypatch):
    async def one_byte():
        yield b"x"

    def receive(name):
        return asyncio.run(uploads.receive(tmp_path, name, 0, one_byte()))

    monkeypatch.setattr(uploads, limit, 2)
    assert [receive(name).name for name in "aba"] == list("aba")
    with pytest.raises(Refusal, match=words):
        receive("c")


def test_a_form_is_capped(server):
    route = f"/{server.token}/reading"
    assert server.send("POST", route, headers={"Content-Length": "1000001"})[0] == 413
    assert server.send("POST", route, headers={"Transfer-Encoding": "chunked"})[0] == 411


def test_a_files_name_is_never_a_path(server, secret):
    before = secret.read_bytes()
    names = [
        str(secret),
        "../../up.csv",
        "..\\down.csv",
        "..",
        "a.csv:sheet",
        "nul.csv",
        "a\0\n.csv",
        "é" * 300,
    ]
    state = server.read(dict.fromkeys(names, PARTS))
    assert state["uploads"] == [
        "secret.csv",
        "up.csv",
        "down.csv",
        "file",
        "a.csv_sheet",
        "_nul.csv",
        "a__.csv",
        "é" * 100,
    ]
    assert {file.parent.name for file in server.temporary.rglob("*.csv")} == {UPLOADS_FOLDER}
    assert (secret.read_bytes(), SECRET in json.dumps(state)) == (before, False)


def test_no_form_can_name_a_file(server, secret):
    server.read({"parts.csv": PARTS})
    server.do("solve", {"fill_rate": "0.9"})
    path = str(secret)
    for route, form in (
        ("reading", {"table": {"parts": path}}),
        ("reading", {"sheet": f"x/../{path}"}),
        ("reading", {"encoding": path}),
        ("role", {"sheet": path, "table": "parts"}),
        ("solve", {"start": path}),
        ("simulate", {"stock": path}),
        ("backtest", {"holdout": "1", "stock": path}),
        ("explain", {"part": "seal", "stock": path}),
        ("what-ifs", {"name": "x", "fixed": True, "changes": [{"what": "table", "how": "to", "amount": 1}]}),
    ):
        assert server.call("POST", route, form)[0] == 422, form
    for route in (f"{'../' * 20}{path}", f"{'%2e%2e/' * 20}{path}", path, "../server.py"):
        assert server.call("GET", route)[0] == 404
    for flags in (["--table", f"parts={path}"], ["--sheet", path], ["--start", path], ["--source", path]):
        assert server.call("POST", "answers", {"label": "x", "flags": flags})[0] in (404, 422), flags
    assert SECRET not in json.dumps(server.do("reading", {"set": {"settings.table": f"parts={path}"}}))


@pytest.mark.parametrize(
    "rule", ["parts={}", "history=" + "../" * 20 + "{}", "parts={}:Sheet1", "parts={}.absent"]
)
@pytest.mark.parametrize("in_workbook", [False, True])
def test_uploaded_settings_cannot_name_a_file(server, secret, rule, in_workbook):
    settings, book = pd.DataFrame({"setting": ["table"], "value": [rule.format(secret)]}), io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        pd.read_csv(io.BytesIO(PARTS)).to_excel(writer, sheet_name="parts", index=False)
        settings.to_excel(writer, sheet_name="settings", index=False)
    apart = {"parts.csv": PARTS, "settings.csv": settings.to_csv(index=False).encode()}
    state = server.read({"model.xlsx": book.getvalue()} if in_workbook else apart)
    (problem,) = state["answers"]["data"]["problems"]
    assert "only the files that were given are read" in problem["text"]
    assert SECRET not in json.dumps(state)
    assert server.call("POST", "downloads/clean_model")[0] == 422


def test_powershell_takes_each_word_as_it_stands():
    words = ["sparopt", "--column", "it's $(x) ‘y’=price", "1e3"]
    assert quoted(words, powershell=True) == "sparopt --column 'it''s $(x) ‘‘y’’=price' '1e3'"
