"""Standard output that is redirected in a code page, or whose reader has gone."""

import errno
import io
import os
import shutil
import subprocess
import sys

import pytest

import sparopt
from sparopt.cli import main
from sparopt.cli.app import app
from tests.support import MODELS, ROOT

MOTOR = str(MODELS / "shared-motor")


def printed_in(encoding, monkeypatch, *words):
    written = io.BytesIO()
    stream = io.TextIOWrapper(written, encoding)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        assert main([str(word) for word in words]) == 0
    return written.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_a_name_outside_the_code_page_is_escaped_and_is_whole_in_files(tmp_path, monkeypatch, encoding):
    parts = tmp_path / "list.csv"
    parts.write_text("part,price,demand_per_year,lead_days\nÖl-泵,1,9,90\n", encoding="utf-8")
    solve = ["solve", parts, "--fill-rate", "0.9"]
    outputs = ["--out", tmp_path / "plan.csv", "--report", tmp_path / "plan.html"]
    assert "Öl-\\u6cf5" in printed_in(encoding, monkeypatch, *solve, *outputs)
    assert '"part": "\\u00d6l-\\u6cf5"' in printed_in(encoding, monkeypatch, *solve, "--json")
    for name in ("plan.csv", "plan.html"):
        assert "Öl-泵" in (tmp_path / name).read_text(encoding="utf-8")


def test_the_help_needs_nothing_beyond_the_code_page(monkeypatch):
    for command in app.registered_commands:
        shown = printed_in("cp1252", monkeypatch, command.callback.__name__, "--help")
        assert "Usage" in shown and "\\u" not in shown


def test_no_file_is_read_or_written_in_the_systems_own_encoding(tmp_path):
    strict = ["-X", "warn_default_encoding", "-W", "always::EncodingWarning"]
    outputs = ["--out", tmp_path / "plan.xlsx", "--report", tmp_path / "plan.html"]
    command = [sys.executable, *strict, "-m", "sparopt", "protect", MOTOR, "--service", "0.9", *outputs]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    ours = str(ROOT / "sparopt")
    assert [line for line in said.splitlines() if "EncodingWarning" in line and ours in line] == []


class ClosedOnWindows(io.FileIO):
    """A pipe whose reader has gone, until something else takes its descriptor."""

    def write(self, data):
        if os.path.samestat(os.fstat(self.fileno()), os.stat(self.name)):
            raise OSError(errno.EINVAL, "Invalid argument")
        return len(data)


@pytest.mark.parametrize("words", [["evaluate", MOTOR], ["--help"]])
def test_windows_error_for_a_closed_pipe_ends_the_command_quietly(tmp_path, monkeypatch, capsys, words):
    with io.TextIOWrapper(io.BufferedWriter(ClosedOnWindows(tmp_path / "pipe", "w")), "utf-8") as closed:
        monkeypatch.setattr(sys, "stdout", closed)
        assert main(words) == 0
    assert capsys.readouterr().err == ""


def test_the_same_error_from_elsewhere_is_not_hidden(monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sparopt, "evaluate", fail)
    with pytest.raises(OSError, match="Invalid argument"):
        main(["evaluate", MOTOR])


def test_a_real_closed_pipe_gives_no_traceback():
    command = [sys.executable, "-m", "sparopt", "--version"]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with subprocess.Popen(
        command, cwd=ROOT, env=buffered, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(os.name != "nt", reason="elsewhere the shell expands a wildcard")
def test_the_installed_command_runs_in_any_folder_and_expands_wildcards(tmp_path):
    command = [shutil.which("sparopt", path=os.path.dirname(sys.executable)), "check", MODELS / "shared-m*"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "The model is valid" in done.stdout, done.stderr
