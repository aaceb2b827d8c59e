"""What a plan is set against: today's practice, and a worse year."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sparopt.errors import Findings, InputError, code_of, noted
from sparopt.network.scaling import busier
from sparopt.reporting.comparison import LEVELS, NO_SPARES, ON_HAND
from sparopt.results import by_site

if TYPE_CHECKING:
    from sparopt.results.plan import Result

HIGHER_DEMAND = 0.2
_SITE_COLUMNS = ["site", "demand_per_year", "stock_value", "purchases", "backorders", "fill_rate"]


def at_todays_levels(result: "Result") -> "Result | None":
    """None if the model gives no levels. It has the warnings that evaluating them would give."""
    from sparopt.inputs.plans import current_levels, given_plan_warnings  # It imports Result.

    network = result._unplanned
    if np.isnan(network.levels).all():
        return None
    findings = Findings()
    given = current_levels(network, findings)
    findings.warnings += given_plan_warnings(replace(network, on_hand=result._owned), given.stock, "current")
    return result._variant(network.with_lots(given.lots), given.stock, findings.warnings)


def warnings_about_today(result: "Result", baselines: dict[str, "Result"]) -> list[str]:
    """Those that the plan does not have itself."""
    levels = baselines.get(LEVELS)
    further = [each for each in levels._warnings if each not in result._warnings] if levels else []
    return [noted(code_of(each) or "todays-levels", f"about today's levels: {each}") for each in further]


def with_choices_alone(result: "Result", today: "Result") -> "Result | None":
    """Today's stock under the plan's repair options. None if they are today's."""
    network = result._network
    if np.array_equal(network.options.chosen, today._network.options.chosen):
        return None
    lots = np.where(network.ordering.buys, today._network.lots, 1)
    return result._variant(network.with_lots(lots), today._stock)


def sites(result: "Result") -> pd.DataFrame:
    """Each site's figures, and beside them those of today's levels."""
    network = result._network
    if not by_site.shown_by_site(network):
        return pd.DataFrame(columns=_SITE_COLUMNS)
    columns = by_site.site_figures(network, result._evaluation.cells)
    columns["demand_per_year"] = network.nodes.sum_by_site(network.flow.own)
    columns["purchases"] = network.nodes.sum_by_site(result._changes.price * result._changes.bought)
    table = by_site.site_table(network, **columns)[_SITE_COLUMNS]
    levels = at_todays_levels(result)
    if levels is None or _same(levels, result):
        return table
    current = by_site.site_table(network, **by_site.site_figures(network, levels._evaluation.cells))
    return table.join(current.drop(columns="site").add_prefix("current_"))


def today(result: "Result") -> dict[str, "Result"]:
    """Today's levels and the stock on hand, as far as the model gives them; or else no stock at all."""
    network, found = result._unplanned, {}
    if levels := at_todays_levels(result):
        found[LEVELS] = levels
    if result._owned.any() or not found:
        owned = network.with_lots(np.minimum(network.lots, result._owned + 1))
        found[ON_HAND if result._owned.any() else NO_SPARES] = result._variant(owned, result._owned)
    return {name: each for name, each in found.items() if not _same(each, result)}


def _same(one: "Result", other: "Result") -> bool:
    return (
        np.array_equal(one._stock, other._stock)
        and np.array_equal(one._network.lots, other._network.lots)
        and np.array_equal(one._network.options.chosen, other._network.options.chosen)
    )


def under_higher_demand(result: "Result") -> "Result | None":
    """None with repair shops, whose queues would have to be worked out afresh."""
    try:
        network = result._network
        return (
            None if len(network.shops) else result._variant(busier(network, 1 + HIGHER_DEMAND), result._stock)
        )
    except InputError:  # A pipeline has passed its limit.
        return None
