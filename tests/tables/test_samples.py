"""Small synthetic files in the shapes of real exports. No right value comes from the reader."""

import openpyxl
import pytest

import sparopt
from tests.tables.following import PRICED, SAMPLES, answered, by_pair, followed, net_units, questions
from tests.tables.ways import column

ERP, READING = SAMPLES / "erp", SAMPLES / "reading"
FLEET = {"systems": 10, "hours_per_year": 3000}
SET = ["--set", "price=10", "--set", "lead_days=30"]


def with_log(folder, parts, log, **options):
    return sparopt.read(folder / parts, table={"history": folder / log}, **options)


def test_a_part_is_held_only_at_the_plant_that_carries_it():
    model = with_log(ERP / "part-at-one-plant", "marc.csv", "mb51.csv")
    leads = {("SEAL", "1000"): 180, ("BELT", "1000"): 14, ("BELT", "2000"): 90}
    assert by_pair(model, "supply", "lead_days") == leads
    stock = sparopt.solve(model, backorders=0.05).stock.set_index(["part", "site"])
    assert set(stock.index) == set(leads)
    belt = stock["pipeline"]["BELT"]
    assert belt["2000"] / belt["1000"] == pytest.approx(90 / 14, rel=0.01)  # Both use two a month.


def test_one_plants_stock_does_not_cover_anothers_demand():
    model = with_log(ERP / "two-plants", "stock.csv", "log.csv")
    assert model.tables["history"].groupby("site")["failures"].sum().to_dict() == {"N1": 0, "S1": 27}
    stock = sparopt.solve(model, fill_rate=0.95).stock.set_index("site")
    assert stock["quantity"]["S1"] - stock["buy"]["S1"] == 6
    assert stock["buy"]["S1"] > 0


def test_a_maximum_of_0_is_a_blank_and_the_fixed_lot_is_added():
    today = sparopt.evaluate(ERP / "zero-max.csv", "current")
    assert list(today.plan["quantity"]) == [2, 4, 17]
    assert today.fill_rate == pytest.approx(0.9914, abs=5e-5)


def test_maximo_orders_at_its_minimum():
    today = sparopt.evaluate(ERP / "minlevel.csv", "current")
    assert list(today.stock["quantity"]) == [1, 2, 14, 0]
    assert today.backorders == pytest.approx(0.145, abs=5e-4)


def test_receiving_time_is_in_working_days_and_orders_are_rounded():
    model = sparopt.read(ERP / "receiving-time.csv")
    assert column(model, "lead_days") == pytest.approx({"A": 28, "B": 14})
    assert list(sparopt.solve(model, fill_rate=0.95).levels["order_quantity"]) == [1, 50]


def test_the_price_control_chooses_each_rows_price():
    assert column(sparopt.read(ERP / "price-control.csv"), "price") == {"A": 100, "B": 25_000, "C": 4000}


def test_only_the_outgoing_leg_of_a_transfer_counts():
    model = with_log(ERP / "transfer-legs", "materials.csv", "mb51.csv", where="Movement Type=261,311")
    assert net_units(model) == {"A": 72}


def test_boxes_are_not_pieces():
    source, options = (
        ERP / "unit-of-entry/materials.csv",
        {"table": {"history": ERP / "unit-of-entry/mb51.csv"}},
    )
    question = questions(source, **options)["unit-of-measure"]
    assert "How many PC are in one BOX?" in question
    assert net_units(sparopt.read(source, **answered(options, question.answers[0], 10))) == {
        "A": 240,
        "B": 24,
    }


def test_the_upload_has_the_levels_from_scratch(tmp_path):
    sparopt.solve(ERP / "overstocked.csv", backorders=0.05).write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    upload = {row[0]: row[3] for row in book["ERP upload"].iter_rows(min_row=2, values_only=True)}
    unowned = sparopt.read(ERP / "overstocked.csv", columns={"on_hand": "ignore"})
    assert upload == dict(sparopt.solve(unowned, backorders=0.05).plan[["part", "quantity"]].to_numpy())
    assert upload["MOTOR"] < 12 and "ERP levels" in book


def test_a_column_that_sums_the_others_is_no_part():
    model = sparopt.read(READING / "total-column.csv", set=PRICED)
    assert net_units(model) == {"Air filter": 11, "Spark plug": 30, "Brake pad": 4}


def test_moves_from_and_to_are_asked_about():
    options = {"set": PRICED}
    for question in questions(READING / "from-to-moves.csv", **options).values():
        options = answered(options, question.answers[0])
    assert net_units(sparopt.read(READING / "from-to-moves.csv", **options)) == {"Seal kit": 10}


def test_receipts_in_a_column_of_their_own_are_no_demand():
    assert net_units(sparopt.read(READING / "in-out-columns.csv", set=PRICED)) == {"BELT-1": 6}


def test_a_companys_own_type_goes_by_its_sign():
    model = sparopt.read(READING / "own-return-type.csv", set="lead_days=30", where="Movement Type=201,Z41")
    assert net_units(model) == {"820001": 20}


def test_a_lone_value_is_offered_as_the_quantity(capfd):
    account = followed(capfd, "check", READING / "value-is-quantity.csv", *SET)["account"]
    assert account["demand_units"] == 212
    assert "Value=price" not in followed(capfd, "check", READING / "value-is-quantity.csv")


def test_a_row_counter_is_not_offered_as_the_part(capfd):
    largest = followed(capfd, "check", READING / "row-number-first.csv")["account"]["largest"]
    assert {each["part"] for each in largest} == {"K-4471", "K-0092", "K-3310"}


def test_a_total_value_is_over_the_total_stock():
    prices = column(sparopt.read(READING / "value-of-total-stock.csv"), "price")
    assert list(prices.values()) == [50, 30, 15]


def test_a_part_with_no_stock_has_the_logs_price():
    model = with_log(READING / "out-of-stock-price", "stock.csv", "log.csv")
    assert column(model, "price") == {"810001": 900, "810002": 20}


@pytest.mark.parametrize(("answer", "cost"), [(0, 108.5), (1, 46), (3, 1780)])
def test_a_price_may_be_for_a_pack(answer, cost):
    question = questions(READING / "pack-size.csv")["pack-size"]
    model = sparopt.read(READING / "pack-size.csv", **answered({}, question.answers[answer]))
    assert sparopt.solve(model, fill_rate=0.95).cost.total == pytest.approx(cost)


def test_an_indented_list_has_its_indentures():
    model = sparopt.read(READING / "indented-bom.csv", **FLEET)
    assert sparopt.check(model).counts["indentures"] == 3
    assert sparopt.solve(model, availability=0.95).cost.total == 14_790


def test_a_provisioning_list_with_a_part_under_two_parents():
    question = questions(READING / "provisioning-ref.csv", **FLEET)["varying-quantity"]
    model = sparopt.read(READING / "provisioning-ref.csv", **answered(FLEET, question.answers[0], 4))
    fitted = {(parent, part): each["quantity"] for parent, part, each in model.structure.edges(data=True)}
    assert len(model.tables["parts"]) == 4
    assert fitted == {
        ("system", "GEN-10"): 2,
        ("system", "CNV-20"): 1,
        ("GEN-10", "REG-11"): 1,
        ("CNV-20", "REG-11"): 3,
        ("GEN-10", "SHM-12"): 4,
    }


def test_a_suppliers_list_in_kilometres():
    fleet = {"systems": 30, "hours_per_year": 3000}
    (question,) = questions(READING / "supplier-list.csv", **fleet).values()
    model = sparopt.read(READING / "supplier-list.csv", **answered(fleet, question.answers[0], 120_000))
    assert list(model.structure.predecessors("CARD")) == ["LRU"]
    largest = sparopt.check(model).account["largest"][0]
    assert (largest["part"], largest["yearly_units"]) == ("LRU", pytest.approx(30 * 120_000 / 60_000))


def test_rows_that_repeat_a_parts_figures_count_once():
    model = with_log(READING / "repeated-part", "parts.csv", "history.csv")
    assert column(model, "on_hand") == {"840001": 4, "840002": 0, "840003": 1, "840004": 2}
    assert net_units(model)["840001"] == 12


def test_the_log_is_taken_before_a_register_of_serial_numbers():
    assert net_units(sparopt.read(READING / "removals-and-serials.xlsx", set=PRICED)) == {"X": 3, "Y": 2}


@pytest.mark.parametrize(("answer", "latest"), [(0, 3), (1, 2)])
def test_numbered_columns_of_consumption(answer, latest):
    question = questions(READING / "numbered-consumption.csv")["period-order"]
    model = sparopt.read(READING / "numbered-consumption.csv", **answered({}, question.answers[answer]))
    assert net_units(model) == {"830001": 18, "830002": 3}
    assert model.tables["history"].query("part == '830001'").set_index("period")["failures"]["12"] == latest


def test_a_unit_in_a_cell_and_a_date_within_text(capfd):
    account = followed(capfd, "check", READING / "unit-in-cell.csv", "--set", "lead_days=30")["account"]
    assert account["demand_units"] == 45
    prices = {each["part"]: each["yearly_value"] / each["yearly_units"] for each in account["largest"]}
    assert prices == pytest.approx({"5501": 150, "5502": 2})


def test_json():
    assert column(sparopt.read(READING / "parts.json"), "price") == {"V-1": 40, "V-2": 900}


def test_two_files_of_stock_merge():
    folder = READING / "two-stock-files"
    model = sparopt.read(
        folder / "parts.csv", table={"stock": [folder / "mb52.csv", folder / "overrides.csv"]}
    )
    assert by_pair(model, "stock", "max") == {("MOTOR", "main"): 3}
    assert sparopt.solve(model, backorders=0.05).cost.total == 0
