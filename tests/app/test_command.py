"""Starting and stopping."""

import ast
import shutil
import subprocess
import sys
import time

import psutil
import pytest

import sparopt
from sparopt.cli import main
from tests.app.served import PATIENCE_SECONDS, Served, files_of
from tests.processes import ON_WINDOWS, press_ctrl_c
from tests.support import MODELS, ROOT


def stopped_cleanly(served, stop):
    assert list(served.temporary.rglob("stock.csv"))
    worker = served.worker()
    stop()
    served.process.communicate(timeout=PATIENCE_SECONDS)
    assert (served.process.returncode, served.log.read_text()) == (0, "")
    assert not list(served.temporary.iterdir())
    assert not psutil.pid_exists(worker.pid)


def test_a_model_is_opened_and_never_written_to_and_ctrl_c_tidies_up(tmp_path):
    (model := tmp_path / "model").mkdir()
    shutil.copy(MODELS / "storeroom" / "parts.csv", tmp_path / "outside.csv")
    (model / "settings.csv").write_text("setting,value\ntable,parts=../outside.csv\n")
    (model / "stock.csv").write_text("part,on_hand\nF-10,1\n")
    before, served = files_of(model), Served(tmp_path, model, "--no-browser")
    try:
        assert served.settled()["answers"]["data"]["model"]["counts"]["parts"] == 8
        served.read({"stock.csv": (stock := b"part,on_hand\nF-10,30\n")})
        (tmp_path / "stock.csv").write_bytes(stock)
        expected = sparopt.solve(sparopt.read(model, table={"stock": tmp_path / "stock.csv"}), fill_rate=0.9)
        assert served.do("solve", {"fill_rate": "0.9"})["answers"]["plan"]["cost"] == expected.cost.total
        stopped_cleanly(served, lambda: press_ctrl_c(served.process))
    finally:
        served.process.terminate()
    assert files_of(model) == before


@pytest.mark.skipif(ON_WINDOWS, reason="Windows has no SIGTERM, and the browser here is a shell script")
def test_it_opens_the_browser_at_its_address_and_sigterm_tidies_up(tmp_path):
    (browser := tmp_path / "browser").write_text(
        f'#!/bin/sh\necho "$1" > "{tmp_path}/part"\nmv "{tmp_path}/part" "{tmp_path}/opened"\n'
    )
    browser.chmod(0o755)
    served, deadline = (
        Served(tmp_path, environment={"BROWSER": str(browser)}),
        time.monotonic() + PATIENCE_SECONDS,
    )
    try:
        while not (tmp_path / "opened").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        assert (tmp_path / "opened").read_text().strip() == served.address
        served.upload("stock.csv", b"part,on_hand\n")
        stopped_cleanly(served, served.process.terminate)
    finally:
        served.process.terminate()


def test_a_busy_port_and_a_missing_model_are_clear_errors(server, capsys):
    assert main(["serve", "--port", str(server.port), "--no-browser"]) == 2
    assert f"port {server.port} is in use; choose another" in capsys.readouterr().err
    assert main(["serve", "nowhere", "--no-browser"]) == 2
    assert "nowhere: no such file or folder" in capsys.readouterr().err


def test_other_commands_do_not_import_the_app():
    probe = "import sys, sparopt.cli; print({'sparopt.app', 'fastapi', 'uvicorn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], cwd=ROOT, text=True) == "set()\n"


def test_the_app_uses_only_public_names():
    private = []
    for file in (ROOT / "sparopt" / "app").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute):
                owner, name = ast.unparse(node.value), node.attr
                hidden = name.startswith("_") and not name.endswith("__") and owner != "self"
                private += [f"{file.name}: {owner}.{name}"] * (
                    hidden or (owner == "sparopt" and name not in sparopt.__all__)
                )
            elif isinstance(node, ast.ImportFrom | ast.Import):
                modules = (
                    [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                )
                private += [
                    each
                    for each in modules
                    if each.startswith("sparopt.") and not each.startswith("sparopt.app")
                ]
    assert not private
