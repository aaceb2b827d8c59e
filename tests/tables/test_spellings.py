"""A parts list, a log and a wide history read the same however they were saved."""

import csv
import datetime
import io
import random
from collections import Counter

import pandas as pd
import pytest

import sparopt
from tests.tables.ways import column, periods, used

NAMES = ["Résistance", "007", "Öl-Filter", "A 1/2", 'pipe 3/8"', "seal, small"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
# Each separator, with the decimal and thousands marks that go with it.
NUMBERS = [(",", ".", ""), (",", ".", ","), (";", ",", ""), (";", ",", "."), (";", ".", "'")]
NUMBERS += [("\t", ".", ","), ("\t", ",", "\xa0"), ("|", ",", ".")]
DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%m/%d/%y",
    "%d-%b-%y",
    "%d%b%Y",
    "%Y%m%d",
    "%Y/%m/%d",
]
DATES += [
    "%b %d, %Y",
    "%d %B %Y",
    "%Y-%m-%d 08:30:00",
    "%Y-%m-%dT08:30:00+01:00",
    "%m/%d/%Y 2:05 PM",
    "serial",
]
MONTHS = [*DATES, "%Y-%m", "%Y%m", "%m/%Y", "%m.%Y", "%b-%y", "%B %Y", "%b%Y", "%Y %b"]
FIRST_DAYS = [datetime.date(2024 + n // 12, n % 12 + 1, 1) for n in range(9, 15)]


def spelt(date, form):
    return str((date - datetime.date(1899, 12, 30)).days) if form == "serial" else date.strftime(form)


def saved(folder, rows, rng, encoding=None, numbers=None):
    delimiter, decimal, thousands = numbers or rng.choice(NUMBERS)
    marks = {ord("."): decimal, ord(","): thousands}
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        text := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])
    )
    writer.writerows(
        [f"{cell:,.2f}".translate(marks) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    (folder / "export.csv").write_bytes(text.getvalue().encode(encoding or rng.choice(ENCODINGS)))
    return folder / "export.csv"


def prices(rng):
    return {name: rng.randrange(1, 10**7) / 100 for name in NAMES}


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_parts_list(tmp_path, encoding, numbers):
    rng = random.Random(f"{encoding}{numbers}")
    price, demand = prices(rng), {name: rng.randrange(1, 300_000) / 100 for name in NAMES}
    rows = [[name, price[name], 30, demand[name]] for name in NAMES]
    header = ["Part Number", "Unit Price", "Lead Time (days)", "Annual Demand"]
    model = sparopt.read(saved(tmp_path, [header, *rows], rng, encoding, numbers))
    assert (column(model, "price"), column(model, "demand_per_year")) == (price, demand)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("form", DATES)
def test_a_log(tmp_path, form, seed):
    rng = random.Random(f"{form}{seed}")
    days = [FIRST_DAYS[0] + datetime.timedelta(n) for n in (0, 181, *rng.choices(range(182), k=60))]
    issues = [(NAMES[n % len(NAMES)], day, rng.randrange(1, 2000)) for n, day in enumerate(days)]
    price, expected = prices(rng), Counter()
    for name, day, units in issues:
        expected[name, day.replace(day=1)] += units
    rows = [[spelt(day, form), 261, name, -float(units), price[name]] for name, day, units in issues]
    header = ["Posting Date", "Movement Type", "Material", "Quantity", "Moving price"]
    model = sparopt.read(saved(tmp_path, [header, *rows], rng), set="lead_days=30")
    assert used(model) == {name: [expected[name, month] for month in FIRST_DAYS] for name in NAMES}
    assert column(model, "price") == price


@pytest.mark.parametrize(
    "form", [None, "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%b %d, %Y %H:%M"]
)
def test_a_long_log_of_timestamps(form):
    moments = pd.Series(pd.date_range("2025-01-01", "2025-03-31 23:59", freq="10min"))
    log = pd.DataFrame({"ITEMNUM": "A", "ACTUALDATE": moments.dt.strftime(form) if form else moments})
    model = sparopt.read(log, set=["price=1", "lead_days=1"])
    assert used(model) == {"A": [144 * days for days in (31, 28, 31)]}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", MONTHS)
def test_a_wide_history(tmp_path, form, seed):
    rng = random.Random(f"{form}{seed}")
    price, units = prices(rng), {name: rng.choices([0, 0, 1, 2, 1500], k=len(FIRST_DAYS)) for name in NAMES}
    header = ["part", "price", "lead_days", *(spelt(day, form) for day in FIRST_DAYS)]
    model = sparopt.read(
        saved(tmp_path, [header, *([name, price[name], 30, *units[name]] for name in NAMES)], rng)
    )
    assert (used(model), column(model, "price")) == (units, price)
    assert periods(model) == [f"{day:%Y-%m}" for day in FIRST_DAYS]
