"""Saving the work to one file and opening it, through the server."""

import io
import json
import random
import shutil
import time
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import pandas as pd
import pytest

import sparopt
from sparopt.app import reading, saving, uploads, work_archive
from sparopt.app.overrides import Overrides
from sparopt.app.refusal import Refusal
from sparopt.app.sources import Sources
from tests.app.served import PATIENCE_SECONDS, files_of
from tests.support import MODELS, ROOT

TEMPLATE = ROOT / "sparopt" / "template"
FROZEN = ROOT / "tests" / "format-1" / "work.sparopt"
PARTS = b"part,price,lead_days,demand_per_year\nseal,5,30,12\nbelt,9,20,30\n"


def saved(server):
    status, content = server.call("POST", "work", {})
    assert status == 200, content
    return content


def opening(server, content, replace=True):
    route = f"/{server.token}/work?name=mine.sparopt&replace={replace}"
    status, body, _ = server.send("PUT", route, content)
    return json.loads(body) if status != 204 else None


def opened(server, content):
    assert opening(server, content) is None
    return server.settled()


def repacked(change=lambda index: None, members=None, method=ZIP_DEFLATED):
    """The frozen example, with its index changed and its other members replaced. None removes one."""
    with ZipFile(FROZEN) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(contents[work_archive.INDEX])
    change(index)
    contents[work_archive.INDEX] = json.dumps(index)
    packed = io.BytesIO()
    with ZipFile(packed, "w", method) as archive:
        for name, content in (contents | (members or {})).items():
            if content is not None:
                archive.writestr(name, content)
    return packed.getvalue()


def plan_in(workbook):
    return pd.read_excel(io.BytesIO(workbook), "Stock by site", engine="calamine").set_index(
        ["part", "site"]
    )["quantity"]


def test_work_of_format_1_opens(server):
    """With six belts pinned, Poisson's law gives a fill rate of 78% for 3 seals, and 90.5% for 4."""
    state = opened(server, FROZEN.read_bytes())
    plan = state["answers"]["plan"]
    assert (state["problems"], state["unsaved"], state["previous"]) == ({}, False, "plan.csv")
    assert [choice["title"] for choice in state["choices"]] == ["list.csv: “Wait” is lead days"]
    assert (state["name"], state["goal"]["fill_rate"], state["goal"]["change_cost"]) == ("North", "90%", "1")
    assert (plan["cost"], plan["changes"], plan["status"], plan["has_moved"]) == (
        4 * 5 + 6 * 9,
        2,
        "optimal",
        False,
    )
    (override,) = json.loads(server.call("GET", "overrides?part=belt&site=main")[1])
    assert (override["min"], override["reason"], override["until"]) == (6, "Agreed", "2026-12-31")
    (what_if,) = (state["answers"][step] for step in state["what_ifs"])
    assert what_if["cost"] == 4 * 10 + 6 * 18
    workbook = server.call("POST", "downloads/workbook")[1]
    assert plan_in(workbook).to_dict() == {("seal", "main"): 4, ("belt", "main"): 6}


@pytest.mark.parametrize(
    ("folder", "goal"),
    [
        (TEMPLATE, {"from_scratch": True}),
        (TEMPLATE, {"reallocate": True, "move_cost": "10", "readiness": "80%", "confidence": "90%"}),
        (MODELS / "repair-levels", {"objective": "annual", "availability": "98%"}),
        (
            MODELS / "storeroom",
            {"objective": "annual", "holding_rate": "20%", "order_cost": "50", "fill_rate": "95%"},
        ),
    ],
    ids=["from-scratch", "moves", "repair-options", "lots"],
)
def test_the_plan_that_opens_is_the_plan_that_was_saved(server, folder, goal):
    def shown():
        deadline = time.monotonic() + PATIENCE_SECONDS
        while "plan" not in (state := server.state())["answers"]:  # What follows the plan takes longer.
            assert time.monotonic() < deadline, state["problems"]
            time.sleep(0.03)
        tables = ("parts", "stock", "moves", "levels", "choices")
        plan = {
            name: value
            for name, value in state["answers"]["plan"].items()
            if name not in ("revision", "has_moved")
        }
        text = json.dumps(
            [
                plan,
                state["commands"],
                *(json.loads(server.call("GET", f"tables/{name}")[1]) for name in tables),
            ]
        )
        return json.loads(text, parse_float=lambda figure: round(float(figure), 6))

    server.read(files_of(folder))
    server.call("POST", "solve", goal)
    before = shown()
    content = saved(server)
    server.call("DELETE", "files")
    assert opening(server, content) is None
    assert shown() == before


def test_a_saved_plan_is_never_swapped_for_a_better_one_nor_given_a_false_proof(server):
    def overstock(index):
        index["plan"]["stock"] = [["seal", "main", 8, None, None], ["belt", "main", 6, None, None]]

    plan = opened(server, repacked(overstock))["answers"]["plan"]
    assert (plan["cost"], plan["gap"], plan["has_moved"]) == (8 * 5 + 6 * 9, None, True)
    assert plan_in(server.call("POST", "downloads/workbook")[1])["seal", "main"] == 8


def test_the_commands_own_model_is_saved_with_its_files_unless_they_have_changed(server, tmp_path):
    folder = shutil.copytree(TEMPLATE, tmp_path / "fleet north")
    (dropped := tmp_path / "stock.csv").write_text("part,site,on_hand\nP-100,north,7\n")
    sources = reading.read(Sources(own=folder, version=-20).with_upload(dropped)).sources
    kept = saving.Kept(sources, None, Overrides(), (), None)
    saving.save(kept, None, tmp_path / "work.sparopt")
    expected = sparopt.solve(sparopt.read(folder, table={"stock": dropped})).cost.total
    with (folder / "parts.csv").open("a") as parts:
        parts.write("\n")
    with pytest.raises(Refusal, match=r"parts\.csv has changed since it was read"):
        saving.save(kept, None, tmp_path / "later.sparopt")
    shutil.rmtree(folder)
    assert opened(server, (tmp_path / "work.sparopt").read_bytes())["answers"]["data"]["questions"] == []
    assert server.do("solve", {})["answers"]["plan"]["cost"] == expected


def test_opening_over_unsaved_work_asks_first(server):
    server.read({"parts.csv": PARTS})
    content = saved(server)
    assert opening(server, content, replace=False) is None
    server.settled()
    before = server.do("solve", {"fill_rate": "90%"})
    assert opening(server, content, replace=False)["code"] == "unsaved-work"
    assert server.state() == before


def set_in(*path, to):
    def change(index):
        for step in path[:-1]:
            index = index[step]
        index[path[-1]] = to

    return change


def test_a_bad_file_is_refused_and_the_work_in_hand_stays(server):
    whole = FROZEN.read_bytes()
    bad = {
        "not-work": [b"", PARTS, (ROOT / "tests" / "format-1" / "plan.xlsx").read_bytes()],
        "newer-work": [repacked(lambda index: index.update(format_version=2, files="moved"))],
        "too-large": [repacked(members={f"files/{number}": b"" for number in range(2, 60)})],
        "damaged-work": [
            whole[:-30],
            whole[:100],
            whole[:200] + bytes(8) + whole[208:],
            repacked(method=ZIP_BZIP2),
            repacked(members={"files/0": None}),
            repacked(members={work_archive.INDEX: "[" * 10_000}),
            repacked(set_in("format_version", to="1")),
            repacked(set_in("files", 1, "name", to="LIST.csv")),
            repacked(set_in("roles", 0, "place", "file", to=9)),
            repacked(set_in("choices", 0, "rules", 0, "keyword", to="table")),
            repacked(set_in("plan", "goal", "previous", to="plan.csv")),
            repacked(set_in("plan", "stock", 0, 2, to=-1)),
        ],
    }
    server.read({"parts.csv": PARTS})
    before = server.do("solve", {"fill_rate": "90%"})
    for code, contents in bad.items():
        for content in contents:
            refusal = opening(server, content)
            (problem,) = refusal["problems"]
            assert refusal["code"] == code, problem
            assert problem["text"].startswith("mine.sparopt ")
            assert problem["text"].endswith("Nothing has been changed.")
    too_long = {"Content-Length": str(work_archive.MOST_BYTES + 1)}
    assert server.send("PUT", f"/{server.token}/work?name=x", headers=too_long)[0] == 413
    assert server.state() == before
    assert [file.read_bytes() for file in server.temporary.rglob("*.csv")] == [PARTS]


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_BYTES_IN_ALL"])
def test_a_small_file_that_unpacks_to_too_much_is_refused_before_it_is_unpacked(limit, tmp_path, monkeypatch):
    (archive := tmp_path / "small").write_bytes(repacked(members={"files/0": bytes(3_000_000)}))
    monkeypatch.setattr(uploads, limit, 2_000_000)
    with pytest.raises(Refusal, match=r"too large once it is unpacked.* 2 MB"):
        work_archive.unpack(archive, "small", tmp_path)
    assert list(tmp_path.iterdir()) == [archive]


def test_no_altered_byte_gives_other_work(tmp_path):
    def unpacked(content):
        (archive := tmp_path / "archive").write_bytes(content)
        work, files = work_archive.unpack(archive, "mine", tmp_path)
        return work, [file.read_bytes() for file in files]

    whole = FROZEN.read_bytes()
    original = unpacked(whole)
    draw = random.Random(1)
    refused = 0
    places = range(0, len(whole), 3)
    for place in places:
        altered = bytearray(whole)
        altered[place] ^= draw.randrange(1, 256)
        try:
            assert unpacked(altered) == original
        except Refusal:
            refused += 1
    assert refused > len(places) / 2


def test_no_name_in_the_file_is_a_path(server, tmp_path):
    outside = tmp_path / "list.csv"
    content = repacked(set_in("files", 0, "name", to=str(outside)), {"../../beside.csv": b"x"})
    state = opened(server, content)
    assert (state["uploads"], state["problems"]) == (["list.csv", "plan.csv"], {})
    assert not outside.exists()
    assert sorted(file.name for file in server.temporary.rglob("*.csv")) == ["list.csv", "plan.csv"]


def test_an_opening_that_is_cancelled_can_be_taken_up_again(server):
    (worker := server.worker()).suspend()
    try:
        assert opening(server, FROZEN.read_bytes()) is None
        server.call("POST", "cancel")
        assert json.loads(ZipFile(io.BytesIO(saved(server))).read(work_archive.INDEX))["plan"]["cost"] == 74
    finally:
        worker.resume()
    state = server.do("resume")
    assert (state["answers"]["plan"]["cost"], len(state["what_ifs"])) == (74, 1)
