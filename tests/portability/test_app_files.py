"""What the app leaves on the disk, and the types of the files that it serves."""

import mimetypes
import os
import tempfile
from pathlib import Path

import pytest

from sparopt.app import application, scratch
from sparopt.app.downloads import powershell_script
from tests.app.served import PATIENCE_SECONDS, Served


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def start_and_stop():
    with scratch.scratch_folder():
        pass


def left_by_a_killed_app(temporary):
    folder = temporary / "sparopt-app-killed"
    (folder / "parts list").mkdir(parents=True)
    (folder / "parts list" / "prices.csv").write_text("private")
    (folder / "running.lock").write_text("locked once")
    return folder


def test_uploads_are_kept_while_their_app_runs_and_go_at_the_next_start_once_it_is_killed(
    tmp_path, temporary
):
    served = Served(tmp_path, "--no-browser")
    try:
        served.upload("prices.csv", b"private")
        start_and_stop()
        (upload,) = temporary.rglob("prices.csv")
        served.server().kill()
        served.process.communicate(timeout=PATIENCE_SECONDS)  # It returns once the worker has gone too.
        assert upload.read_bytes() == b"private"
    finally:
        served.process.kill()
    start_and_stop()
    assert not os.listdir(temporary)


def test_read_only_files_are_removed_too(windows, temporary):
    folder = left_by_a_killed_app(temporary)
    (folder / "parts list" / "prices.csv").chmod(0o444)
    with scratch.scratch_folder() as own:
        (own / "plan.xlsx").touch(0o444)
    assert not os.listdir(temporary)


def test_a_file_that_is_still_held_goes_at_a_later_start(excel, temporary):
    folder = left_by_a_killed_app(temporary)
    (folder / "plan.xlsx").touch()
    excel.open(folder / "plan.xlsx")
    start_and_stop()
    assert sorted(os.listdir(folder)) == ["plan.xlsx", "running.lock"]
    excel.close()
    start_and_stop()
    assert not os.listdir(temporary)


@pytest.mark.parametrize("change", [Path.unlink, lambda lock: lock.write_text("")], ids=["none", "empty"])
def test_the_folder_of_an_app_that_is_starting_is_left_alone(temporary, change):
    folder = left_by_a_killed_app(temporary)
    change(folder / "running.lock")
    start_and_stop()
    assert (folder / "parts list" / "prices.csv").exists()


@pytest.mark.skipif(os.name == "nt", reason="on Windows a link needs a privilege")
def test_a_link_is_not_followed(tmp_path, temporary):
    elsewhere = left_by_a_killed_app(tmp_path / "elsewhere")
    (left_by_a_killed_app(temporary) / "link").symlink_to(elsewhere)
    (temporary / "sparopt-app-link").symlink_to(elsewhere)
    start_and_stop()
    assert (elsewhere / "parts list" / "prices.csv").exists()
    assert os.listdir(temporary) == ["sparopt-app-link"]


def test_the_registry_cannot_change_the_type_of_any_file_of_the_page(tmp_path):
    expected = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
    static = Path(application.__file__).parent / "static"
    suffixes = {file.suffix for file in static.rglob("*") if file.is_file()}
    for suffix in suffixes:
        mimetypes.add_type("text/plain", suffix)
    application.build(None, tmp_path)
    assert {suffix: mimetypes.guess_type(f"a{suffix}")[0] for suffix in suffixes} == expected


def test_the_powershell_script_says_how_to_run_it_and_stops_at_a_failure():
    lines = powershell_script("repeat.ps1", ["sparopt solve a", "sparopt simulate a"]).splitlines()
    assert lines[1].endswith("powershell -ExecutionPolicy Bypass -File repeat.ps1")
    assert lines[lines.index("sparopt solve a") + 1] == "if ($LASTEXITCODE) { exit $LASTEXITCODE }"
