"""Small synthetic models with last buys, and their closed forms."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from tests.support import close, frames

# A board fails once in 100,000 hours, so these years need 40, 34, 28, 20, 14, 8 and 4 of them: 148 in all.
DECLINING = frames(
    fleet="site,system,count,hours_per_year main,M,1000,4000",
    programme="""site,period,hours,count main,2027,4000000,1000 main,2028,3400000,850 main,2029,2800000,700
        main,2030,2000000,500 main,2031,1400000,350 main,2032,800000,200 main,2033,400000,100""",
)
BOARD = {"part": ["PCB"], "quantity": 1, "price": 500, "mtbf_hours": 100_000}
PROVISIONED = {"emergency_days": 180, "emergency_price": 500}


def settings(**values):
    return pd.DataFrame({"setting": list(values), "value": list(values.values())})


def declining(horizon_years=None, **columns):
    """The fleet that shrinks, with one part that has these further columns."""
    tables = DECLINING | {"parts": pd.DataFrame(BOARD | columns)}
    return tables | {"settings": settings(horizon_years=horizon_years)} if horizon_years else tables


def steady(columns, **values):
    """A part that is wanted 40 times a year, with no programme. Today is the first day of 2027."""
    parts = pd.DataFrame({"part": ["PCB"], "price": 500, "demand_per_year": 40} | columns)
    return {"parts": parts, "settings": settings(as_of="2027-01-01", **values)}


def codes(result):
    return [warning.code for warning in result.warnings]


def only_row(result):
    (row,) = result.last_buys.itertuples(index=False)
    return row


def assert_lasts(result, demand, risk=0.05):
    """The result holds the least that meets the risk, and has that stock's figures."""
    row = only_row(result)
    assert row.quantity == demand.ppf(1 - risk)
    assert row.run_out_chance == close(demand.sf(row.quantity))
    assert row.expected_left == close(demand.cdf(np.arange(row.quantity)).sum())


def chance_of_running_out(rates, depot, a, b):
    """The depot's units go first. Each later request is a's or b's, in proportion to their rates."""
    demand = stats.poisson(sum(rates))
    share = rates[0] / sum(rates)
    fitting = (
        demand.pmf(depot + at_a + at_b) * math.comb(at_a + at_b, at_a) * share**at_a * (1 - share) ** at_b
        for at_a in range(a + 1)
        for at_b in range(b + 1)
    )
    return 1 - demand.cdf(depot - 1) - sum(fitting)
