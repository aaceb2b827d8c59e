"""Plans under overrides, and what lifting each row saves, against every plan of tiny random networks."""

import random

import pandas as pd
import pytest

import sparopt
from tests.levels.option_models import with_options
from tests.money.costed_models import costed_network, costed_store, targets_near, year_of
from tests.random_models import random_tables
from tests.reference_money import MoneyReference
from tests.support import close, held

SEEDS = (1, 2, 4, 5, 7, 12)


class Overridden(MoneyReference):
    """`rows` has a min and a max, or a max, or an order_quantity, for some pairs."""

    def __init__(self, tables, rows, reallocate):
        self.rows = rows
        super().__init__(tables, reallocate=reallocate)

    def choices(self, part, site):
        usual = super().choices(part, site)
        row = self.rows.get((part, site), {})
        if "max" not in row:
            return range(usual[0], max(usual[-1] + 1, row.get("order_quantity", 0)))
        return range(row.get("min", min(usual[0], row["max"])), row["max"] + 1)

    def lot_choices(self, part, site):
        row = self.rows.get((part, site), {})
        if "order_quantity" in row:
            return [row["order_quantity"]]
        room = self.choices(part, site)[-1] + 1
        return [lot for lot in super().lot_choices(part, site) if lot <= room] or [room]


def overridden_model(seed, annual):
    """The first row pins a level under what is owned."""
    rng = random.Random(seed)
    tables = costed_store(seed) if seed % 5 == 4 else costed_network(seed, plans=40)
    if not annual:
        tables["parts"] = tables["parts"].drop(columns="order_cost")
    plain = MoneyReference(tables)
    pairs = [pair for pair in plain.pairs if plain.demand(*pair) > 0]
    rng.shuffle(pairs)
    level = rng.randint(0, 2)
    stock = tables["stock"].set_index(["part", "site"])
    stock.loc[pairs[0], "on_hand"] = level + rng.randint(1, 2)
    rows = {pairs[0]: {"min": level, "max": level}}
    for pair in pairs[1:3]:
        number = rng.randint(1, 4)
        kinds = [{"min": number, "max": number}, {"max": number - 1}]
        if pair in plain.buyers:
            kinds.append({"order_quantity": number})
        rows[pair] = rng.choice(kinds)
    return tables | {"stock": stock.reset_index()}, rows


def as_table(rows):
    return pd.DataFrame({"part": part, "site": site, **row} for (part, site), row in rows.items())


def objective_of(year, annual, targets):
    if annual:
        return year.total
    return year.figures.backorders if "budget" in targets else year.figures.cost


def best(reference, annual, targets):
    allowed = [year for year in reference.every_year() if reference.meets(year.figures, targets)]
    return min((objective_of(year, annual, targets) for year in allowed), default=float("nan"))


@pytest.mark.parametrize("annual", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_plan_is_the_best_that_keeps_to_the_rows_and_each_cost_is_what_lifting_saves(seed, annual):
    tables, rows = overridden_model(seed, annual)
    reallocate = seed % 3 == 1
    reference = Overridden(tables, rows, reallocate)
    years = reference.every_year()
    targets = targets_near(random.Random(seed), reference, years)
    if not annual and not targets.keys() - {"max_weight"}:
        targets = {"backorders": sorted(year.figures.backorders for year in years)[len(years) // 2] + 1e-4}
    least = best(reference, annual, targets)

    objective = "annual" if annual else "investment"
    model = tables | {"overrides": as_table(rows)}
    result = sparopt.solve(model, objective=objective, reallocate=reallocate, **targets)
    assert all(held(result).get(pair, 0) in reference.choices(*pair) for pair in reference.pairs)
    year = year_of(result, reference)
    assert result.cost.total == close(year.figures.cost)
    assert result.bound <= least * (1 + 1e-8) + 1e-6
    assert objective_of(year, annual, targets) == close(least, rel=1e-4, abs=1e-6)

    for pair, cost in zip(rows, result.overrides["cost"], strict=True):
        others = {other: row for other, row in rows.items() if other != pair}
        saving = least - best(Overridden(tables, others, reallocate), annual, targets)
        assert cost == pytest.approx(saving, abs=2e-4 * least + 1e-6, nan_ok=True)


@pytest.mark.parametrize("seed", range(2))
def test_a_pin_without_a_site_holds_at_each_site_whatever_the_level_of_repair(seed):
    tables = with_options(random_tables(seed + 3, plans=40), seed, order_costs=True)
    part = tables["parts"]["part"].iloc[-1]  # A sub-part, whose demand follows its assembly's repair.
    tables["overrides"] = pd.DataFrame({"part": [part], "min": 2, "max": 2})
    result = sparopt.solve(tables, objective="annual")
    for table, column in ((result.stock, "quantity"), (result.levels, "maximum")):
        assert set(table[table["part"] == part][column]) == {2}
    assert len(result.choices)
