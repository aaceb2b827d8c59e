"""Bad input, and columns that only look like a last buy."""

import pandas as pd
import pytest

import sparopt
from tests.last_buy.models import PROVISIONED, codes, declining, only_row, settings, steady
from tests.support import held


@pytest.mark.parametrize("command", [sparopt.check, lambda model: sparopt.solve(model, fill_rate=0.9)])
@pytest.mark.parametrize("model", [declining, lambda **columns: steady(columns)])
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"last_buy": 2030, "support_until": 2029}, 'row 2, support_until: "2029" is before the last_buy'),
        ({"last_buy": "2030-05", "support_until": "2030-Q1"}, 'row 2, support_until: "2030-Q1" is before'),
        ({"last_buy": "soon"}, 'row 2, last_buy: "soon" is not a period'),
        ({"last_buy": 2030, "support_until": "2030-17"}, 'row 2, support_until: "2030-17" is not a period'),
    ],
)
def test_a_bad_period_is_refused_with_its_place(command, model, columns, message):
    with pytest.raises(sparopt.InputError, match=message):
        command(model(lead_days=30, **columns))


def test_a_period_of_another_kind_than_the_programmes_is_refused():
    with pytest.raises(
        sparopt.InputError, match=r'row 2, last_buy: "week 3" is another kind .* 2027 to 2033'
    ):
        sparopt.check(declining(lead_days=30, last_buy="week 3"))


@pytest.mark.parametrize("risk", [0, -0.1, 1.5, "150%", "low"])
def test_a_risk_outside_0_to_1_is_refused(risk):
    with pytest.raises(sparopt.InputError, match="--run-out-risk"):
        sparopt.solve(steady(PROVISIONED, horizon_years=7), run_out_risk=risk)


def test_a_provisioned_part_needs_an_end():
    with pytest.raises(sparopt.InputError, match="row 2, support_until: blank, so nothing says how long PCB"):
        sparopt.check(steady(PROVISIONED | {"last_buy": 2028}))


@pytest.mark.parametrize(
    "cell", ["2028", 2028.0, "2028-12", "2028-Q4", "31.12.2028", pd.Timestamp(2028, 1, 1), 2]
)
def test_a_period_may_be_written_in_any_way(cell):
    result = sparopt.solve(declining(lead_days=30, last_buy=cell), run_out_risk=0.05)
    assert only_row(result).quantity == 88  # For a mean demand of 74.


@pytest.mark.parametrize(
    ("header", "cell", "has_programme"),
    [
        ("Last buy", "2025-11-14", False),
        ("Last buy", "03/04/2025", False),
        ("Last buy", "2025-11-14", True),
        ("Last Buy", 412.5, False),
        ("Last buy", 25, True),
        ("Last buy", "ACME", False),
        ("last_buy", "2025-11-14", False),
        ("last_buy", 412.5, False),
    ],
)
def test_the_last_purchase_in_an_export_is_ignored(header, cell, has_programme):
    def model(**columns):
        if has_programme:
            return declining(lead_days=30, **columns) | {"settings": settings(as_of="2027-01-01")}
        return steady({"lead_days": 30} | columns, horizon_years=5)

    result = sparopt.solve(model(**{header: cell}), fill_rate=0.95)
    assert held(result) == held(sparopt.solve(model(), fill_rate=0.95))
    assert codes(result).count("ignored-column") == 1 and result.last_buys.empty


@pytest.mark.parametrize("command", [sparopt.solve, sparopt.phase])
def test_a_risk_that_limits_no_part_is_no_target(command):
    with pytest.raises(sparopt.InputError, match="there is no target: --run-out-risk limits nothing"):
        command(declining(lead_days=30), run_out_risk=0.05)
