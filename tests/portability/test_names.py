"""Names that Windows refuses or takes for devices, long paths, and disks that ignore letter case."""

import asyncio
import os
from pathlib import Path

import pytest

import sparopt
from sparopt.app import uploads
from sparopt.batching.folder import Folder, file_names
from sparopt.cli import main
from tests.support import MODELS
from tests.windows_rules import LONGEST_PATH

MOTOR = str(MODELS / "shared-motor")
DEVICES = ["nul.csv", "CON.csv", "aux .csv", "prn.2026.csv", "com1.csv", "LPT9.csv", "com².csv", "conin$.csv"]
PARTS = "part,price,demand_per_year,lead_days\nA,1,1,1\n"


def upload(folder, name, content=b"x"):
    async def chunks():
        yield content

    return asyncio.run(uploads.receive(folder, name, 0, chunks()))


@pytest.mark.parametrize("name", [*DEVICES, "plan:v2.csv", "why?.csv", 'a"b.csv', "a|b.csv", "<a>.csv"])
def test_an_output_that_windows_cannot_name_is_refused(windows, tmp_path, capsys, name):
    assert main(["evaluate", MOTOR, "--out", f"{tmp_path}/{name}"]) == 2
    assert "Windows" in capsys.readouterr().err
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("name", ["console.csv", "com10.csv", "my.nul.csv", "Zoë's 100% plan.csv"])
def test_a_name_that_only_looks_odd_is_written(windows, tmp_path, name):
    assert main(["evaluate", MOTOR, "--out", str(tmp_path / name)]) == 0
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("name", DEVICES)
def test_an_upload_is_never_named_as_a_device(name):
    assert uploads.safe_name(name) == f"_{name}"


def test_a_jobs_files_are_never_named_as_devices_nor_told_apart_only_by_case():
    labels = [("aux.xlsx", "base"), ("con", "a:b?"), ("Fleet", "x."), ("fleet", "X")]
    assert file_names(labels) == ["_aux.xlsx--base", "con--a-b", "Fleet--x", "fleet--X-2"]


def test_an_output_may_be_as_long_as_windows_allows_and_no_longer(windows, tmp_path, capsys):
    name = "the plan for May.xlsx"
    folder = tmp_path / ("x" * (LONGEST_PATH - len(str(tmp_path / name)) - 1))
    folder.mkdir()
    assert main(["evaluate", MOTOR, "--out", str(folder / name)]) == 0
    assert main(["evaluate", MOTOR, "--out", str(folder / f"a{name}")]) == 2
    assert "Windows allows a path only 259 characters" in capsys.readouterr().err
    assert os.listdir(folder) == [name]


def test_a_long_upload_is_shortened_to_fit(windows, tmp_path):
    folder = tmp_path / ("x" * (160 - len(str(tmp_path))))
    folder.mkdir()
    saved = upload(folder, "n" * 190 + ".csv")
    assert (saved.read_bytes(), saved.suffix) == (b"x", ".csv")


def test_uploads_whose_names_differ_only_in_case_or_encoding_are_one_file(tmp_path):
    first = upload(tmp_path, "Pi\u00e8ces.csv")
    assert str(upload(tmp_path, "pie\u0300ces.CSV", b"new")) == str(first)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"new"]


def test_an_upload_that_is_being_read_is_replaced_once_it_is_free(excel, tmp_path, monkeypatch):
    excel.open(upload(tmp_path, "parts.csv"))
    monkeypatch.setattr(uploads.time, "sleep", lambda _: excel.close())
    assert upload(tmp_path, "parts.csv", b"new").read_bytes() == b"new"


def other_spelling(file, name):
    """On a disk that heeds case, a hard link behaves as the second spelling does on a Mac."""
    other = file.with_name(name)
    if not other.exists():
        other.hardlink_to(file)
    return other


def test_a_batch_does_not_write_over_an_input_that_is_spelt_otherwise(tmp_path):
    (tmp_path / "Summary.csv").write_text("scenario\n")
    other_spelling(tmp_path / "Summary.csv", "summary.csv")
    with pytest.raises(sparopt.InputError, match="this is an input"):
        Folder(tmp_path, [], (tmp_path / "Summary.csv",))


def test_a_log_that_is_named_in_two_spellings_counts_once(tmp_path):
    (tmp_path / "list.csv").write_text(PARTS)
    log = tmp_path / "Log.csv"
    log.write_text("part,date,quantity\nA,2025-01-05,2\nA,2025-06-05,3\n")
    rules = [f"history={file}" for file in (log, other_spelling(log, "log.csv"))]
    model = sparopt.read(tmp_path / "list.csv", table=rules)
    assert len(sparopt.check(model).account["files"]) == 2
    assert model.tables["history"]["failures"].sum() == 5


@pytest.mark.skipif(os.name != "nt", reason="only Windows' paths ignore case by their own rules")
def test_a_given_file_may_be_named_in_another_case(tmp_path):
    (tmp_path / "list.csv").write_text(PARTS)
    with sparopt.confined([tmp_path / "list.csv"]):
        assert len(sparopt.read({}, table={"parts": Path(tmp_path / "LIST.CSV")}).tables["parts"]) == 1
