"""Small synthetic models with last buys."""

import pandas as pd

from tests.support import frames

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
