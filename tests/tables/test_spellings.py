"""A parts list, a log and a wide history read the same however they were saved."""

import datetime
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparopt
from tests.support import examples
from tests.tables.saving import ENCODINGS, MARKS, amounts, read_saved, spelt, styles
from tests.tables.ways import column, periods, used

NAMES = ["Résistance", "007", "Öl-Filter", "A 1/2", 'pipe 3/8"', "seal, small"]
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
    "%b %d, %Y",
    "%d %B %Y",
    "%Y-%m-%d 08:30:00",
    "%Y-%m-%dT08:30:00+01:00",
    "%m/%d/%Y 2:05 PM",
    "serial",
]
MONTHS = [*DATES, "%Y-%m", "%Y%m", "%m/%Y", "%m.%Y", "%b-%y", "%B %Y", "%b%Y", "%Y %b"]
FIRST_DAYS = [datetime.date(2024 + n // 12, n % 12 + 1, 1) for n in range(9, 15)]
LAST_DAY = datetime.date(2025, 3, 31)


def for_each_part(values):
    return st.fixed_dictionaries(dict.fromkeys(NAMES, values))


PRICES = for_each_part(amounts(100_000))
DAYS = st.integers(0, (LAST_DAY - FIRST_DAYS[0]).days).map(lambda n: FIRST_DAYS[0] + datetime.timedelta(n))
ISSUES = st.lists(st.tuples(st.sampled_from(NAMES), DAYS, st.integers(1, 2000)), min_size=10, max_size=60)


@pytest.mark.parametrize("marks", MARKS, ids="".join)
@pytest.mark.parametrize("encoding", ENCODINGS)
@examples(2)
@given(price=PRICES, demand=for_each_part(amounts(3000)), data=st.data())
def test_a_parts_list(encoding, marks, price, demand, data):
    header = ["Part Number", "Unit Price", "Lead Time (days)", "Annual Demand"]
    rows = [[name, price[name], 30, demand[name]] for name in NAMES]
    model = read_saved([header, *rows], data.draw(styles([marks], [encoding])))
    assert column(model, "price") == price
    assert column(model, "demand_per_year") == demand


@pytest.mark.parametrize("form", DATES)
@examples(7)
@given(issues=ISSUES, price=PRICES, style=styles())
def test_a_log(form, issues, price, style):
    # Every part is issued, and the log covers its first and last months whole.
    issues = [*((name, FIRST_DAYS[0], 1) for name in NAMES), (NAMES[0], LAST_DAY, 1), *issues]
    expected = Counter()
    for name, day, units in issues:
        expected[name, day.replace(day=1)] += units
    header = ["Posting Date", "Movement Type", "Material", "Quantity", "Moving price"]
    rows = [[spelt(day, form), 261, name, -float(units), price[name]] for name, day, units in issues]
    model = read_saved([header, *rows], style, set="lead_days=30")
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


@pytest.mark.parametrize("form", MONTHS)
@examples(5)
@given(
    units=for_each_part(st.lists(st.sampled_from([0, 1, 2, 1500]), min_size=6, max_size=6)),
    price=PRICES,
    style=styles(),
)
def test_a_wide_history(form, units, price, style):
    header = ["part", "price", "lead_days", *(spelt(day, form) for day in FIRST_DAYS)]
    rows = [[name, price[name], 30, *units[name]] for name in NAMES]
    model = read_saved([header, *rows], style)
    assert used(model) == units
    assert column(model, "price") == price
    assert periods(model) == [f"{day:%Y-%m}" for day in FIRST_DAYS]
