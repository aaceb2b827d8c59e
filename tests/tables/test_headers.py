"""Planners' own words and units for the columns."""

import pytest

import sparopt
from sparopt.tables.schema import MODEL_TABLES, PLAN
from sparopt.tables.values.headers import understand
from tests.support import close, frames, write_texts

FLEET = {"systems": 1, "hours_per_year": 100}


@pytest.mark.parametrize("spec", [*MODEL_TABLES.values(), PLAN], ids=lambda spec: spec.name)
def test_every_alias_means_its_own_column(spec):
    for column in spec.columns:
        for alias in [column.name, *column.aliases]:
            assert understand(f" {alias.upper()} ", spec, {}).column == column


@pytest.mark.parametrize(
    "header", ["P/N,Unit Price", "Part Number,Cost", "Item,PRICE (£)", "Part #,Cost (USD)"]
)
def test_the_part_and_its_price(read, header):
    assert read(header, "A,2").tables["parts"].to_dict("records") == [{"part": "A", "price": 2}]


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Lead Time (months)", "12", "lead_days", 365),
        ("PLT [years]", "2", "lead_days", 730),
        ("LeadTimeDays", "2", "lead_days", 2),
        ("TAT_weeks", "2", "repair_days", 14),
        ("RCT in days", "2", "repair_days", 2),
        ("repair_hours", "36", "repair_days", 1.5),
        ("MTBF", "500", "mtbf_hours", 500),
        ("MTBUR (FH)", "500", "mtbf_hours", 500),
        ("MTBF (years)", "1", "mtbf_hours", 8760),
        ("MTTR (min)", "90", "mttr_hours", 1.5),
        ("Scrap %", "5", "scrap_fraction", 0.05),
        ("Scrap %", "5%", "scrap_fraction", 0.05),
        ("Condemnation", "0.05", "scrap_fraction", 0.05),
        ("scrap_fraction", "5%", "scrap_fraction", 0.05),
        ("NRTS", "0.3", "repair_fraction", 0.7),
        ("NRTS %", "30", "repair_fraction", 0.7),
        ("Qty (ea)", "3", "quantity", 3),
        ("QPA", "3", "quantity", 3),
        ("QPEI", "3", "quantity_per_system", 3),
        ("Demand per month", "2", "demand_per_year", 24),
        ("Monthly demand", "2", "demand_per_year", 24),
        ("Usage/quarter (ea)", "2", "demand_per_year", 8),
        ("Emergency cost (k€)", "2", "emergency_price", 2000),
    ],
)
def test_headers_in_other_words_and_units(read, header, cell, column, value):
    time = "repair_days" if column == "lead_days" else "lead_days"
    rate = "failures_per_million_hours" if column != "mtbf_hours" else "weight"
    fleet = FLEET if column.startswith("quantity") else {}
    model = read(f"part,price,{time},{rate},{header}", f"A,1,1,1,{cell}", **fleet)
    assert model.tables["parts"][column][0] == close(value)


def test_ost_and_nrts_in_their_own_tables():
    tables = sparopt.read(
        frames(
            parts="part,price,repair_days A,1,9",
            sites="site,parent,OST_weeks depot,, base,depot,2",
            repair="part,site,NRTS A,base,25%",
        )
    ).tables
    assert (tables["sites"].transit_days[1], tables["repair"].fraction[0]) == (14, 0.75)


@pytest.mark.parametrize("header", ["Lead time", "TAT", "RCT", "PLT", "MTTR"])
def test_a_time_without_a_unit_is_refused(read, header):
    with pytest.raises(sparopt.InputError, match=f'no unit. Rename it "{header} '):
        read(f"part,price,{header}", "A,1,30")


@pytest.mark.parametrize(
    "header", ["Lead time (working days)", "MTBF (cycles)", "Usage hours", "Usage (days)"]
)
def test_a_unit_that_is_not_understood_is_not_guessed(read, header):
    assert f'"{header}" is unknown and ignored' in read(f"part,price,{header}", "A,1,30").warnings[0]


def test_a_column_is_mapped_by_an_option_or_a_setting_and_check_shows_it(read, tmp_path):
    lines = ("part,price,Del. time,demand_per_year", "A,1,2,3")
    assert read(*lines, columns={"del time": "lead_days"}).tables["parts"].lead_days[0] == 2
    write_texts(tmp_path, settings="setting,value column,Del.time=lead_weeks")
    model = read(*lines)
    assert model.tables["parts"].lead_days[0] == 14
    shown = sparopt.check(model).columns.to_numpy().tolist()
    assert ["parts", "Del. time", "lead_days", "weeks converted to days"] in shown


def test_qpa_is_asked_about_where_it_matters(read):
    def bolts(pumps, **options):
        lines = ("P/N,NHA,QPA,Cost,MTBF,TAT (days)", f"pump,,{pumps},9,100,1", "bolt,pump,6,1,9000,1")
        return read(*lines, **FLEET, **options).structure.edges["pump", "bolt"]["quantity"]

    assert bolts(1) == 6
    with pytest.raises(sparopt.InputError, match="per assembly or per system"):
        bolts(2)
    assert bolts(2, columns={"QPA": "quantity"}) == 6
    assert bolts(2, columns={"QPA": "quantity_per_system"}) == 3


def test_a_plan_is_read_by_the_rules_of_its_model(read, tmp_path):
    rules = {"Name": "part", "Material": "part", "Level": "quantity"}
    model = read("Name,price,lead_days,demand_per_year", "A,2,1,1", columns=rules, decimal="comma")
    (tmp_path / "plan.csv").write_text("Material;Level\nA;1.000\n")
    result = sparopt.evaluate(model, tmp_path / "plan.csv")
    assert (result.cost.total, result.warnings) == (2000, ())
    result.write(tmp_path / "plan.xlsx")  # It has both "part" and "name".
    assert sparopt.evaluate(model, tmp_path / "plan.xlsx").cost.total == 2000


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Use per month", "2", "demand_per_year", 24),
        ("12 month usage", "2", "demand_per_year", 2),
        ("Rush buy (k$)", "2", "emergency_price", 2000),
        ("Shop (w)", "2", "repair_days", 14),
        ("Shop W", "2", "repair_days", 2),
        ("BER %", "5", "scrap_fraction", 0.05),
        ("Scrap %", "0.5", "scrap_fraction", 0.5),
    ],
)
def test_a_mapped_header_keeps_its_unit(read, header, cell, column, value):
    model = read(f"part,price,lead_days,{header}", f"A,1,1,{cell}", columns={header: column})
    assert model.tables["parts"][column][0] == close(value)
    assert "was read as" not in str(model.warnings)


def test_a_mapped_percentage_under_1_is_not_guessed_silently(read):
    lines = ("part,price,lead_days,BER %", "A,1,1,0.5")
    warning = read(*lines, columns={"BER %": "scrap_fraction"}).warnings[0]
    assert warning.endswith('0.5 was read as 50%; if that is wrong, give --column "BER %=scrap_percent"')
    assert read(*lines, columns={"BER %": "scrap_percent"}).tables["parts"].scrap_fraction[0] == 0.005


@pytest.mark.parametrize(("header", "hours"), [("FH/day", 3650), ("Hours_per_month", 120), ("Annual_FH", 10)])
def test_a_fleets_hours_in_any_period(header, hours):
    tables = frames(parts="part,price A,1", fleet=f"site,system,count,{header} main,tug,1,10")
    assert sparopt.read(tables).tables["fleet"].hours_per_year[0] == hours


def test_a_parts_list_may_say_what_is_on_hand(read):
    # The pipeline is Poisson with mean 1, so 3 units fill 2.5 / e = 92% and 2 fill 74%.
    model = read("part,price,lead_days,demand_per_year,Qty on hand", "A,10,365,1,2", "B,7,365,1,")
    result = sparopt.solve(model, fill_rate=0.9)
    assert (dict(zip(result.buy.part, result.buy.buy, strict=True)), model.warnings) == ({"A": 1, "B": 3}, ())


def test_stock_in_a_parts_list_is_not_put_at_a_guessed_site():
    tables = frames(parts="part,price,on_hand A,1,2", sites="site,parent depot, base,depot")
    assert "on_hand: not used, as there are several sites" in sparopt.read(tables).warnings[0]


def test_a_column_of_another_table_is_sent_there(read):
    assert read("part,price,transit_days", "A,1,2").warnings[0].endswith("it belongs in the sites table")


def test_a_list_without_quantities_does_not_give_a_perfect_fleet(read):
    with pytest.raises(sparopt.InputError, match="row 2, quantity: blank for every part"):
        read("part,price,lead_days,MTBF", "A,1,30,500", **FLEET)
