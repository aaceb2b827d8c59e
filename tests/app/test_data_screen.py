"""The Data screen in Chromium: which files count, how they are read, and the questions about both.

The files in inputs/ are synthetic.
"""

import io
import json
import shlex
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest
from playwright.sync_api import expect

import sparopt
from sparopt.cli import main
from tests.app.pages import go
from tests.app.served import files_of
from tests.support import ROOT

INPUTS = Path(__file__).parent / "inputs"
ERP = ROOT / "examples" / "erp"
LIST = "part,price,lead_days,demand_per_year\nA,{},30,12\nB,50,14,80\n"


@pytest.fixture
def page(lasting_page, server):
    shown(lasting_page, server)
    return lasting_page


def drop(page, server, files):
    """Files by name, each a path, bytes or text. Returns once the page shows how they were read."""

    def content(file):
        if isinstance(file, Path):
            return file.read_bytes()
        return file.encode() if isinstance(file, str) else file

    chosen = [
        {"name": name, "mimeType": "text/plain", "buffer": content(file)} for name, file in files.items()
    ]
    with page.expect_response("**/resume"):
        page.set_input_files("#files", chosen)
    shown(page, server)


def shown(page, server):
    state = server.settled()
    page.evaluate("async () => (await import('./js/server.js')).refresh()")
    return state


def then(page, server, action, *arguments, **keywords):
    """Does something on the page that changes the reading, and waits for its outcome."""
    with page.expect_response(lambda response: response.request.method != "GET"):
        action(*arguments, **keywords)
    return shown(page, server)


def pick(page, server, menu, *value, **label):
    return then(page, server, page.get_by_label(menu, exact=True).select_option, *value, **label)


def answer(page, server, name):
    return then(page, server, page.get_by_role("button", name=name).first.click)


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name, text in sheets.items():
            pd.read_csv(io.StringIO(text)).to_excel(book, sheet_name=name, index=False)
    return content.getvalue()


def table_read(server, name):
    """As the clean model has it."""
    return pd.read_excel(io.BytesIO(server.call("POST", "downloads/clean_model")[1]), name, engine="calamine")


def total(page, name):
    """One of the account's."""
    return page.locator("#account .tiles div", has_text=name).locator("dd")


def cost_at_95(server):
    return server.do("solve", {"fill_rate": "95%"})["answers"]["plan"]["cost"]


def cost_given_whole(parts, log, columns):
    model = sparopt.read(parts, table={"history": log}, columns=columns)
    return sparopt.solve(model, fill_rate=0.95).cost.total


@pytest.fixture
def cost_by_command(server, tmp_path, monkeypatch, capsys):
    """Runs the commands that the app shows, in a folder of the dropped files."""

    def run():
        ZipFile(io.BytesIO(server.call("POST", "downloads/bundle")[1])).extractall(tmp_path / "again")
        monkeypatch.chdir(tmp_path / "again")
        *folders, solving = map(shlex.split, server.state()["commands"])
        for words in folders:
            Path(words[-1]).mkdir()
        assert main([*solving[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)["cost"]["total"]

    return run


def test_a_log_in_one_file_a_year_counts_whole(page, server, cost_by_command):
    lines = (ERP / "movements.txt").read_text(encoding="utf-8").splitlines(keepends=True)
    logs = {
        f"movements-{year}.txt": "".join(lines[:3] + [line for line in lines[3:] if line[6:10] == year])
        for year in ("2024", "2025")
    }
    drop(page, server, {"materials.csv": ERP / "materials.csv", **logs})
    answer(page, server, "Read “Del. time” as lead days")
    expect(page.locator(".ready")).to_contain_text("24 periods")
    for name, log in logs.items():
        rows = page.locator("#account tr", has_text=name).first.locator("td").nth(1)
        expect(rows).to_have_text(str(log.count("\n") - 3))
    whole = cost_given_whole(ERP / "materials.csv", ERP / "movements.txt", {"Del. time": "lead_days"})
    assert cost_at_95(server) == cost_by_command() == pytest.approx(whole)


def test_a_browsers_copy_of_a_list_is_asked_about(page, server):
    drop(page, server, {"list.csv": LIST.format(1000).replace("lead_days", "Wait")})
    pick(page, server, "Read Wait as", "lead_days")
    drop(page, server, {"list (1).csv": LIST.format(2000).replace("lead_days", "Wait")})
    expect(page.locator(".question")).to_contain_text("Does it replace that?")
    expect(page.locator(".ready")).to_have_count(0)
    assert server.call("POST", "solve", {"fill_rate": "95%"})[0] == 409
    answer(page, server, "It replaces list.csv")
    expect(page.locator(".ready")).to_be_visible()
    assert table_read(server, "parts")[["price", "lead_days"]].to_numpy().tolist() == [[2000, 30], [50, 14]]
    answer(page, server, "Undo: list (1).csv: It replaces list.csv")
    answer(page, server, "Leave it out")
    assert list(table_read(server, "parts")["price"]) == [1000, 50]


def test_two_lists_can_both_be_used(page, server, cost_by_command):
    drop(page, server, {"north.csv": LIST.format(10), "south.csv": LIST.format(7).replace("A,", "C,")})
    answer(page, server, "Use both")
    expect(page.locator(".ready")).to_contain_text("3 parts")
    assert cost_at_95(server) == cost_by_command()


def test_any_file_that_is_not_used_is_asked_about(page, server):
    drop(page, server, {"parts.csv": LIST.format(10), "shelf.csv": "Thing,Count\nA,3\n", "empty.csv": ""})
    expect(page.locator(".question")).to_contain_text(["shelf.csv is not used", "empty.csv is not used"])
    then(page, server, page.locator(".question", has_text="empty.csv").get_by_role("button").click)
    expect(page.locator(".ready")).to_have_count(0)
    answer(page, server, "It is the stock")
    pick(page, server, "Read Thing as", "part")
    pick(page, server, "Read Count as", "on_hand")
    expect(page.locator(".ready")).to_be_visible()
    expect(total(page, "Value on hand")).to_have_text("30")


def test_a_mapping_follows_its_header_into_a_newer_export(page, server, cost_by_command):
    drop(page, server, {name: INPUTS / "old" / name for name in ("mat.csv", "use.csv")})
    menu = page.locator(".sheet", has_text="Remove use.csv").get_by_label("Read Menge Stk as")
    then(page, server, menu.select_option, "failures")
    drop(page, server, {"use.csv": INPUTS / "new" / "use.csv"})
    expect(menu).to_have_value("failures")
    whole = cost_given_whole(
        INPUTS / "old" / "mat.csv", INPUTS / "new" / "use.csv", {"Menge Stk": "failures"}
    )
    assert cost_at_95(server) == cost_by_command() == whole


def test_a_mapping_by_letter_does_not_outlive_its_file(page, server):
    unheaded = LIST.format(10).replace("price", "")
    drop(page, server, {"parts.csv": unheaded})
    pick(page, server, "Read column B as", "price")
    expect(page.locator(".ready")).to_be_visible()
    drop(page, server, {"parts.csv": unheaded})
    expect(page.locator("#rules button")).to_have_count(0)


def test_a_newer_workbook_may_lack_a_sheet(page, server):
    drop(page, server, {"site.xlsx": INPUTS / "old" / "site.xlsx"})
    expect(page.get_by_label("Use site.xlsx › Bins Nov as")).to_have_value("stock")
    drop(page, server, {"site.xlsx": INPUTS / "new" / "site.xlsx"})
    expect(page.locator(".ready")).to_contain_text("3 parts")
    assert list(table_read(server, "parts")["price"]) == [2000, 100, 800]


def test_a_renamed_sheet_keeps_what_was_said_of_it(page, server):
    parts = LIST.format(10)
    drop(page, server, {"site.xlsx": workbook(Materials=parts, Nov="part,Shelf\nA,3\n")})
    pick(page, server, "Use site.xlsx › Nov as", "stock")
    pick(page, server, "Read Shelf as", "on_hand")
    drop(page, server, {"site.xlsx": workbook(Materials=parts, Dec="Shelf,part\n4,A\n")})
    assert list(table_read(server, "stock")["on_hand"]) == [4]


def test_a_logs_workbook_may_have_a_sheet_for_each_year_and_a_register(page, server):
    log = "Date,Part,Qty\n{0}-01-01,A,{1}\n{0}-12-31,A,1\n"
    sheets = {
        "Serials": "Part,Serial no\nA,S1\nA,S2\n",
        "Old": log.format(2024, 3),
        "New": log.format(2025, 5),
    }
    drop(page, server, {"log.xlsx": workbook(**sheets)})
    expect(page.get_by_label("Use log.xlsx › Serials as")).to_have_value("")
    answer(page, server, "Use both")
    for value in ("10", "30"):  # It asks for a price, and then for a lead time.
        page.locator(".question").get_by_role("spinbutton").fill(value)
        then(page, server, page.keyboard.press, "Enter")
    expect(total(page, "Units in the history")).to_have_text("10")


def test_a_header_is_ignored_in_one_file_only(page, server):
    drop(page, server, {name: INPUTS / name for name in ("qparts.csv", "qlog.csv")})
    in_list, in_log = (
        page.locator(".sheet", has_text=f"Remove {name}").get_by_label("Read Qty as")
        for name in ("qparts.csv", "qlog.csv")
    )
    then(page, server, in_list.select_option, "ignore")
    expect(in_list).to_have_value("ignore")
    expect(in_log).to_have_value("failures")
    units = pd.read_csv(INPUTS / "qlog.csv")["Qty"].sum()
    expect(total(page, "Units in the history")).to_have_text(f"{units:,}")


@pytest.mark.parametrize(
    ("top", "row", "names"),
    [
        ("Plant North,Spares,Printed,2025-03-01\nWhat,Worth,Wait,Need\n", "2", "What,Worth,Wait,Need"),
        ("", "0", "column A,column B,column C,column D"),
    ],
)
def test_the_headers_row_can_be_chosen(page, server, cost_by_command, top, row, names):
    drop(page, server, {"list.csv": top + "K-1,100,30,12\nK-2,50,14,80\nK-3,5,7,4\n"})
    pick(page, server, "Header of list.csv", row)
    for name, column in zip(names.split(","), ("part", "price", "lead_days", "demand_per_year"), strict=True):
        pick(page, server, f"Read {name} as", column)
    assert list(table_read(server, "parts")["part"]) == ["K-1", "K-2", "K-3"]
    assert cost_at_95(server) == cost_by_command()


@pytest.mark.parametrize(("header", "days"), [("Weeks to deliver", 210), ("Hours until it comes", 1.25)])
def test_a_header_gives_its_unit_wherever_it_names_it(page, server, header, days):
    drop(page, server, {"list.csv": LIST.format(10).replace("lead_days", header)})
    pick(page, server, f"Read {header} as", "lead_days")
    assert table_read(server, "parts")["lead_days"][0] == pytest.approx(days)


def test_a_chosen_unit_wins_over_the_headers(page, server):
    drop(page, server, {"list.csv": LIST.format(10).replace("lead_days", "Lead time (weeks)")})
    pick(page, server, "Unit of Lead time (weeks)", label="days")
    expect(page.get_by_label("Unit of Lead time (weeks)")).to_have_value("lead_days")
    assert list(table_read(server, "parts")["lead_days"]) == [30, 14]
    answer(page, server, "Undo: list.csv: “Lead time (weeks)” is lead days")
    assert list(table_read(server, "parts")["lead_days"]) == [210, 98]


@pytest.mark.parametrize("parts_sheet", ["parts", "Materials"])
def test_a_sheet_named_stock_can_be_left_out(page, server, cost_by_command, parts_sheet):
    sheets = {parts_sheet: LIST.format(10), "stock": "part,on_hand\nA,500\nB,500\n"}
    drop(page, server, {"site.xlsx": workbook(**sheets)})
    pick(page, server, "Use site.xlsx › stock as", label="Not chosen")
    expect(page.get_by_label("Use site.xlsx › stock as")).to_have_value("")
    expect(page.locator(".ready")).to_be_visible()
    assert cost_at_95(server) == cost_by_command() > 0


def test_a_double_click_is_one_press(page, server):
    drop(page, server, {"parts.csv": LIST.format(10), "a.csv": "x,y\n1,2\n", "b.csv": "x,y\n1,2\n"})
    then(page, server, page.get_by_role("button", name="Remove a.csv").dblclick, delay=150)
    assert server.settled()["uploads"] == ["parts.csv", "b.csv"]
    cost_at_95(server)
    shown(page, server)
    go(page, "What if")
    page.get_by_label("Amount").fill("20")
    then(page, server, page.get_by_role("button", name="Try it").dblclick)
    then(page, server, page.get_by_label("Amount").press, "Enter")
    assert len(server.settled()["what_ifs"]) == 1


def test_naming_the_report_keeps_the_plan_and_a_panel_gives_its_evidence(page, server):
    drop(page, server, {name: INPUTS / name for name in ("qparts.csv", "qlog.csv")})
    before = server.do("solve", {"fill_rate": "95%", "from_scratch": True})["answers"]["plan"]
    page.get_by_label("Name in the report").fill("North")
    assert answer(page, server, "Name it")["answers"]["plan"] == before
    assert b"<title>Spares plan: North<" in server.call("POST", "downloads/report")[1]
    assert "settings.name=North" in server.state()["commands"][0]
    assert answer(page, server, "Undo: Named")["answers"]["plan"] == before

    log = pd.read_csv(INPUTS / "qlog.csv")
    go(page, "Parts")
    page.locator("#grid").get_by_text("A", exact=True).click()
    units = log["Qty"][log["Part"] == "A"].sum()
    expect(page.get_by_role("dialog")).to_contain_text(f"Its demand was estimated from {units} units")
    page.keyboard.press("Escape")


def test_a_doubt_is_a_question_whose_answers_can_be_undone(page, server, cost_by_command):
    """Of the log's 184 units, 12 did go to production or to customers, and 2 of those came back."""
    drop(page, server, {"moves.csv": INPUTS / "from-to-moves.csv"})
    server.do("reading", {"set": {"price": "10", "lead_days": "30"}})
    shown(page, server)
    while page.locator(".question").count():
        expect(page.locator(".ready")).to_have_count(0)
        expect(page.locator("#data-status")).not_to_contain_text("--")
        then(page, server, page.locator(".question .answers button").first.click)
    expect(total(page, "Units in the history")).to_have_text("10")
    assert cost_at_95(server) == cost_by_command()
    answer(page, server, "Undo: moves.csv")
    expect(page.locator(".question")).to_be_visible()


def test_an_answer_may_take_a_number(page, server):
    """Each month sees 2 boxes of A, and 2 pieces of B."""
    drop(page, server, files_of(INPUTS / "unit-of-entry"))
    page.locator(".question").get_by_role("spinbutton").fill("10")
    then(page, server, page.keyboard.press, "Enter")
    expect(total(page, "Units in the history")).to_have_text(str(12 * (2 * 10 + 2)))


def test_json_and_a_supply_table_are_read(page, server):
    parts = [{"part": "A", "price": 10, "lead_days": 30}]
    tables = {
        "list.json": json.dumps(parts),
        "sites.jsonl": '{"site": "north"}\n{"site": "south"}\n',
        "demand.csv": "part,site,demand_per_year\nA,north,365\nA,south,365\n",
        "supply.csv": "part,site,lead_days\nA,south,2\n",
    }
    drop(page, server, tables)
    expect(page.get_by_label("Use supply.csv as")).to_have_value("supply")
    expect(page.locator(".ready")).to_contain_text("2 sites")
    # With no stock, all that is on order is owed: a unit a day, for 30 days and for 2.
    assert server.do("solve", {"backorders": "100"})["answers"]["plan"]["backorders"] == pytest.approx(32)


def test_several_plants_and_their_what_ifs(page, server):
    """At a unit a day and with no stock, the backorders are the lead times in days."""
    materials = "Material,Plant,Moving price,Lead time (days),Annual demand\nA,P1,10,30,365\nA,P2,10,5,365\n"
    drop(page, server, {"materials.csv": materials + "B,P1,100,2,365\n"})
    expect(page.locator(".ready")).to_contain_text("2 parts · 2 sites")
    assert server.do("solve", {"backorders": "100"})["answers"]["plan"]["backorders"] == pytest.approx(37)
    shown(page, server)
    expect(page.locator("#network")).to_contain_text("Each site buys for itself.")
    expect(page.locator("#plan-tables tbody td:first-child")).to_have_text(["P1", "P2"])
    go(page, "What if")
    page.get_by_role("combobox", name="Change").select_option("lead")
    page.get_by_label("Amount").fill("100")
    page.get_by_role("combobox", name="Part").fill("A")
    for site, backorders in (("", 72), ("P2", 42)):
        page.get_by_role("combobox", name="Site").select_option(site)
        state = answer(page, server, "Try it")
        assert state["answers"][list(state["what_ifs"])[-1]]["backorders"] == pytest.approx(backorders)

    cost = cost_at_95(server)
    dearer = {"name": "dearer", "changes": [{"what": "price", "how": "percent", "amount": 50}], "fixed": True}
    state = server.do("what-ifs", dearer)
    assert state["answers"][list(state["what_ifs"])[-1]]["cost"] == pytest.approx(1.5 * cost)

    go(page, "Data")
    page.get_by_text("Blanks, formats and filters").click()
    then(page, server, page.get_by_label("Several plants are").select_option, "pooled")
    expect(page.locator(".ready")).to_contain_text("1 site")
    answer(page, server, "Undo: Several plants are")
    expect(page.locator(".ready")).to_contain_text("2 sites")
