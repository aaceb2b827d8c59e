"""What holds for whatever the reader is given. Hypothesis draws the files, and shrinks one that fails."""

import datetime
import unicodedata
from collections import Counter
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparopt
from tests.random_models import random_tables
from tests.support import close, examples
from tests.tables.saving import ENCODINGS, amounts, new_folder, read_saved, spelt, styles
from tests.tables.ways import column, periods, used

HEADER = ["part", "price", "lead_days", "demand_per_year"]
SET = ["price=1", "lead_days=30"]
UNICODE = [encoding for encoding in ENCODINGS if encoding.startswith("utf")]


def is_tidy(name):
    """The reader drops the spaces around a name, and composes its accents."""
    return name == name.strip() and name == unicodedata.normalize("NFC", name)


LETTERS = st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from(" =+-@'\",;|.0")
NAMES = st.lists(
    st.text(LETTERS, min_size=1, max_size=8).filter(is_tidy), min_size=1, max_size=6, unique=True
)


def parts_list(names):
    return pd.DataFrame({"part": names, "price": 10, "lead_days": 30, "demand_per_year": 4})


# Numbers.


@given(
    prices=st.lists(amounts(10**9), min_size=1, max_size=5), decimals=st.sampled_from([2, 4]), style=styles()
)
def test_a_number_is_read_with_any_marks(prices, decimals, style):
    rows = [[f"p{n}", style.cell(price, decimals), 30, 4] for n, price in enumerate(prices)]
    assert list(column(read_saved([HEADER, *rows], style), "price").values()) == prices


@given(thousandths=st.lists(st.integers(1, 10**7), min_size=1, max_size=4), style=styles())
def test_three_decimals_are_read_once_the_mark_is_given(thousandths, style):
    """Without it, 1,234 may be either of two numbers."""
    prices = [number / 1000 for number in thousandths]
    rows = [[f"p{n}", style.cell(price, 3), 30, 4] for n, price in enumerate(prices)]
    model = read_saved([HEADER, *rows], style, decimal="comma" if style.marks.decimal == "," else "point")
    assert list(column(model, "price").values()) == prices


@examples(40)
@given(cell=st.text("0123456789.,' -+()%$€eEkM", max_size=8), style=styles(encodings=["utf-8"]))
def test_any_cell_is_a_price_or_an_error_that_names_its_row(cell, style):
    rows = [HEADER, ["first", 5, 30, 4], ["second", cell, 30, 4], ["third", 7, 30, 4]]
    try:
        prices = column(read_saved(rows, style), "price")
    except sparopt.InputError as error:
        assert "export.csv, row 3, price" in str(error)
    else:
        assert (prices["first"], prices["third"]) == (5, 7)
        assert 0 <= prices["second"] < float("inf")
        assert any(map(str.isdigit, cell))


# Encodings, separators and headers.


@given(names=NAMES, style=styles(encodings=UNICODE))
def test_a_name_is_read_in_any_unicode_encoding_and_with_any_separator(names, style):
    names = [f"P{name}" for name in names]  # Some first characters have a meaning, such as a subtotal's star.
    model = read_saved([HEADER, *([name, 10, 30, 4] for name in names)], style)
    assert sorted(model.tables["parts"]["part"]) == sorted(names)


DAYS_IN = {"days": 1, "weeks": 7, "months": 365 / 12, "years": 365, "hours": 1 / 24}


@st.composite
def spellings(draw, words):
    """Letter case, spaces and punctuation do not matter in a header."""
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    between = draw(st.sampled_from([" ", "_", "-", "  ", ". "]))
    return case(between.join(words.split()))


@examples(30)
@given(unit=st.sampled_from(list(DAYS_IN)), titles=st.integers(0, 5), style=styles(), data=st.data())
def test_a_header_may_be_spelt_and_placed_in_any_way(unit, titles, style, data):
    cells = {
        data.draw(spellings("part number")): ["A", "B"],
        data.draw(spellings("unit price")): [12.5, 300.0],
        data.draw(spellings("lead time")) + f" ({unit})": [2, 5],
        data.draw(spellings("annual demand")): [4, 9],
    }
    header = data.draw(st.permutations(list(cells)))
    above = [["Spares of plant North"], []] * titles
    model = read_saved([*above, header, *zip(*(cells[name] for name in header), strict=True)], style)
    assert column(model, "price") == {"A": 12.5, "B": 300}
    assert column(model, "lead_days") == close({"A": 2 * DAYS_IN[unit], "B": 5 * DAYS_IN[unit]})
    assert column(model, "demand_per_year") == {"A": 4, "B": 9}


@examples(40)
@given(
    content=st.binary(max_size=60) | st.text(',;\t|"\n\r a1', max_size=60).map(str.encode),
    headed=st.booleans(),
)
def test_any_bytes_give_a_model_or_an_input_error(content, headed):
    with new_folder() as folder, suppress(sparopt.InputError):
        start = b"part,price,lead_days,demand_per_year\nA,1,30,4\n" if headed else b""
        (folder / "parts.csv").write_bytes(start + content)
        assert len(sparopt.read(folder).tables["parts"]) > 0


# Logs.

PERIOD_OF = {
    "week": lambda day: f"{day:%G-W%V}",
    "month": lambda day: f"{day:%Y-%m}",
    "quarter": lambda day: f"{day.year}-Q{(day.month + 2) // 3}",
}
FIRST_DAY_OF = {
    "week": lambda day: day - datetime.timedelta(day.weekday()),
    "month": lambda day: day.replace(day=1),
    "quarter": lambda day: day.replace(month=day.month - (day.month - 1) % 3, day=1),
}


@st.composite
def logs(draw, per):
    """Issues of a part, on a day, of some units; and the days of the whole periods that they cover."""
    start = FIRST_DAY_OF[per](draw(st.dates(datetime.date(2001, 1, 1), datetime.date(2023, 12, 31))))
    end = FIRST_DAY_OF[per](start + datetime.timedelta(draw(st.integers(190, 600))))
    days = [start + datetime.timedelta(n) for n in range((end - start).days)]
    issue = st.tuples(st.sampled_from("ABC"), st.sampled_from(days), st.integers(1, 9))
    steady = [("A", day, 1) for day in (*days[::10], days[-1])]  # A long pause would count as not observed.
    return steady + draw(st.lists(issue, max_size=20)), days


@pytest.mark.parametrize("per", PERIOD_OF)
@examples(10)
@given(data=st.data(), form=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "serial"]), style=styles())
def test_a_log_in_any_order_is_summed_into_the_calendars_periods(per, data, form, style):
    issues, days = data.draw(logs(per))
    rows = [[part, spelt(day, form), 261, -units] for part, day, units in issues]
    data.draw(st.randoms(use_true_random=True)).shuffle(rows)
    header = ["Material", "Posting Date", "Movement Type", "Quantity"]
    model = read_saved([header, *rows], style, set=SET, per=per)

    expected = Counter()
    for part, day, units in issues:
        expected[part, PERIOD_OF[per](day)] += units
    calendar = list(dict.fromkeys(map(PERIOD_OF[per], days)))
    assert periods(model) == calendar
    assert used(model) == {part: [expected[part, period] for period in calendar] for part, _ in expected}


# The order of rows and columns, and round trips.

MODELS = st.builds(random_tables, st.integers(0, 10_000), uncertain=st.booleans())


def sorted_tables(model):
    """In the order of their cells, and without the format's version, which writing adds."""
    tables = {name: table.sort_index(axis=1) for name, table in model.tables.items()}
    if "settings" in tables:
        tables["settings"] = tables["settings"].query("setting != 'format_version'")
    return {
        name: table.sort_values(list(table), ignore_index=True)
        for name, table in tables.items()
        if len(table)
    }


def assert_same_tables(one, other):
    expected, found = sorted_tables(one), sorted_tables(other)
    assert found.keys() == expected.keys()
    for name in expected:
        pd.testing.assert_frame_equal(found[name], expected[name], rtol=1e-14, atol=0, obj=name)


@examples(10)
@given(tables=MODELS, data=st.data())
def test_the_order_of_rows_and_columns_changes_no_table(tables, data):
    def reordered(table):
        rows = data.draw(st.permutations(list(table.index)))
        columns = data.draw(st.permutations(list(table.columns)))
        return table.loc[rows, columns]

    shuffled = {name: reordered(table) for name, table in tables.items()}
    assert_same_tables(sparopt.read(tables), sparopt.read(shuffled))


@pytest.mark.parametrize("name", ["model", "model.xlsx"])
@examples(6)
@given(tables=MODELS, scale=st.floats(1e-3, 1e6))
def test_a_model_that_is_written_reads_back_the_same(name, tables, scale):
    parts = tables["parts"]
    model = sparopt.read(tables | {"parts": parts.assign(weight=scale * parts["weight"])})
    with new_folder() as folder:
        sparopt.check(model).write_model(folder / name)
        assert_same_tables(model, sparopt.read(folder / name))


@pytest.mark.parametrize("name", ["model", "model.xlsx"])
@examples(10)
@given(names=NAMES)
def test_any_names_survive_in_a_written_model(name, names):
    model = sparopt.read(parts_list([f"{name}1" for name in names]))
    with new_folder() as folder:
        sparopt.check(model).write_model(folder / name)
        assert_same_tables(model, sparopt.read(folder / name))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@examples(8)
@given(names=NAMES, data=st.data())
def test_any_plan_that_is_written_reads_back_the_same(suffix, names, data):
    model = sparopt.read(parts_list([f"{name}1" for name in names]))
    plan = {part: data.draw(st.integers(1, 100_000)) for part in model.tables["parts"]["part"]}
    result = sparopt.evaluate(model, pd.DataFrame({"part": list(plan), "quantity": list(plan.values())}))
    with new_folder() as folder:
        result.write(folder / f"plan{suffix}")
        again = sparopt.evaluate(model, folder / f"plan{suffix}").plan
    assert dict(zip(again["part"], again["quantity"], strict=True)) == plan


@pytest.mark.parametrize("suffix", [".json", ".jsonl", ".parquet", ".xlsx"])
@examples(6)
@given(prices=st.lists(amounts(10**7), min_size=1, max_size=5))
def test_a_list_reads_the_same_from_each_format(suffix, prices):
    parts = parts_list([f"00{n}" for n in range(len(prices))]).assign(price=prices)
    with new_folder() as folder:
        path = folder / f"list{suffix}"
        if suffix == ".parquet":
            parts.to_parquet(path)
        elif suffix == ".xlsx":
            parts.to_excel(path, index=False)
        else:
            parts.to_json(path, orient="records", lines=suffix == ".jsonl", double_precision=2)
        assert column(sparopt.read(path), "price") == dict(zip(parts["part"], prices, strict=True))
