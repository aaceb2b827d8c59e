"""A plan's result as text, as a workbook and as a page."""

from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sparopt.api import money_views
from sparopt.api.brief import baseline
from sparopt.formatting import text
from sparopt.reporting import curves, levels, plan_sections
from sparopt.reporting.page import Page, Section
from sparopt.results import by_site, last_buys
from sparopt.studies import assurance
from sparopt.tables.files.sheets import Figure, check_rows

if TYPE_CHECKING:
    from sparopt.results.plan import Result


_AT_THE_MARGIN = "The rate at the plan itself. A whole step upwards usually adds more."
_ON_CONFIDENCE = (
    "The confidence level is the chance that nobody waits for any part anywhere. It is not the availability, "
    "and is small even in a well-stocked fleet."
)
_STEPS = {
    "backorders": "one backorder fewer",
    "wait_hours": "one hour less",
    "max_weight": "one unit of weight less",
    "max_volume": "one unit of volume less",
    "max_units": "one unit fewer",
}


def headline(result: "Result") -> str:
    gives = f"{text.number(result.backorders)} backorders"
    if result.availability is not None:
        gives = f"an availability of {text.percent(result.availability)}"
    elif result._wanted.get("fill_rate"):
        gives += f" and a fill rate of {text.percent(result.fill_rate)}"
    cost = text.money(result.cost.total, result._currency)
    if result.annual and result.objective == "annual":
        cost = f"{text.money(result.annual.total, result._currency)} a year, needs {cost} of investment"
    sentence = f"This plan costs {cost} and gives {gives}."
    if result.objective != "annual" and not (len(result.buy) or result.cost.stock):
        sentence = f"This plan needs nothing bought, and gives {gives}."
        if result.cost.complementary >= 0.005:
            sentence += f" Emergency buys, as provisioned parts run out, are expected to cost {cost}."
    if result.gap is None:
        return sentence
    targets = assurance.targets_of(result)
    better = {
        "cost": f"that meets {targets} costs less",
        "annual": f"that meets {targets} " * bool(len(result.shadow_prices)) + "costs less a year",
        "backorders": f"within the limits has fewer {_minimised(result)}",
    }
    return f"{sentence} No plan {better[str(result.objective)]}{text.by_more_than(result.gap)}."


def _minimised(result: "Result") -> str:
    return "backorders" if result.effective_backorders is None else "effective backorders"


def facts(result: "Result") -> dict[str, str]:
    bound = "-"
    if result.bound is not None:
        bound = (
            text.money(result.bound, result._currency) + " a year" * (result.objective == "annual")
            if result.objective != "backorders"
            else f"{result.bound:,.6g} {_minimised(result)}"
        )
    return {
        "Status": f"{result.status}, under {result.evaluator}",
        "Stock cost": text.money(result.cost.stock, result._currency),
        "Emergency buys": text.money(result.cost.complementary, result._currency)
        if result.cost.complementary
        else "-",
        **{name: text.money(value, result._currency) for name, value in money_views.totals(result).items()},
        "Proved bound": bound,
        "Backorders": f"{result.backorders:,.6g}",
        "Effective backorders": "-"
        if result.effective_backorders is None
        else f"{result.effective_backorders:,.6g}",
        "Availability, cannibalising": text.percent(result.availability_cannibalised),
        "Over a year, 9 times in 10": " to ".join(map(text.number, result.backorders_range or ())) or "-",
        "Fill rate": text.percent(result.fill_rate),
        "Fill rate, 9 years in 10": " to ".join(map(text.percent, result.fill_rate_range or ())) or "-",
        "Mean wait (hours)": text.number(result.wait_hours),
        "Weight": text.number(result.weight),
        "Volume": text.number(result.volume),
    }


def prices(result: "Result") -> pd.DataFrame:
    """In words, so that each has its units."""
    table, rows = result.shadow_prices, []
    for target, step, price, unit in table[["target", "step", "price", "unit"]].itertuples(index=False):
        name = target.split(" of ")[0]
        if name in ("budget", "max_cost"):
            step, price = f"{text.money(1000, result._currency)} less", 1000 * price
        amount = text.number(price) if result.objective == "backorders" else text.money(price)
        rows.append(
            (text.heading(name) + target[len(name) :], _STEPS.get(name, step), f"{amount} {unit}".strip())
        )
    words = pd.DataFrame(rows, columns=["target", "step", "adds"])
    return words.assign(site=table["site"], system=table["system"])[
        ["target", "site", "system", "step", "adds"]
    ]


def summary(result: "Result") -> str:
    return text.paragraphs(
        text.printable(headline(result)),
        "\n".join(assurance.sentences(result)),
        text.facts(facts(result)),
        text.titled("The cost of a year", money_views.annual_table(result)),
        *levels.paragraphs(result._network),
        text.titled("Availability by site", result.groups, 60, "--json gives them all"),
        text.titled(by_site.TITLE, result.sites, 60, "--json gives them all"),
        text.titled("Repair shops", result.shops, 30, "--json gives them all"),
        text.titled("The targets table", result.targets, 30, "--json gives them all"),
        text.titled("What each target costs to tighten", prices(result), 12, "--json gives them all"),
        text.titled("What to buy", result.buy, rest="--out writes the plan by site"),
        text.titled(last_buys.title(result), result.last_buys, rest="--json gives them all"),
        text.titled("What to move", result.moves, rest="--json gives them all"),
        *money_views.paragraphs(result),
    )


def summary_sheet(result: "Result") -> pd.DataFrame:
    """Figures are numbers here, so that a planner's own formulas can use them."""
    numbers = {
        "Total cost": (result.cost.total, "money"),
        "Stock cost": (result.cost.stock, "money"),
        "Complementary cost": (result.cost.complementary, "money"),
        **{name: (value, "money") for name, value in money_views.totals(result).items()},
        "Proved bound": (result.bound, "money" if result.objective in ("cost", "annual") else "number"),
        "Gap": (result.gap, "percent"),
        "Availability": (result.availability, "percent"),
        "Availability, cannibalising": (result.availability_cannibalised, "percent"),
        "Backorders": (result.backorders, "number"),
        "Effective backorders": (result.effective_backorders, "number"),
        **{
            f"Backorders over a year, {side} end of 90%": (value, "number")
            for side, value in zip(("low", "high"), result.backorders_range or (), strict=False)
        },
        "Fill rate": (result.fill_rate, "percent"),
        **{
            f"Fill rate over a year, {side} end of 90%": (value, "percent")
            for side, value in zip(("low", "high"), result.fill_rate_range or (), strict=False)
        },
        "Mean wait (hours)": (result.wait_hours, "number"),
        "Confidence level": (result.confidence_level, "percent"),
        "Weight": (result.weight, "number"),
        "Volume": (result.volume, "number"),
    }
    lines = [
        ("Answer", headline(result)),
        *(("Assurance", each) for each in assurance.sentences(result)),
        *[("Model", result._model_name)] * bool(result._model_name),
        ("Date", date.today().isoformat()),
        ("Status", facts(result)["Status"]),
        *[("Currency", result._currency)] * bool(result._currency),
        *(
            (name, Figure(value, text.SHEET_FORMATS[kind]))
            for name, (value, kind) in numbers.items()
            if value is not None and np.isfinite(value)
        ),
        ("To buy", Figure(float(result.buy["cost"].sum()), text.SHEET_FORMATS["money"])),
        ("Note", _ON_CONFIDENCE),
        *(("Note", each) for each in money_views.upload_notes(result)),
        *(("Warning", each) for each in dict.fromkeys([*result.warnings, *money_views.running_down(result)])),
    ]
    return pd.DataFrame(lines, columns=["figure", "value"])


def sheets(result: "Result") -> dict[str, pd.DataFrame]:
    check_rows("Stock by site", len(result.stock))  # Before the frontier is traced.
    sheets = {
        "Summary": summary_sheet(result),
        "Buy list": result.buy,
        "Purchases by site": plan_sections.purchases_by_site(
            result._network, result.stock, result._changes.price
        ),
        "Moves": result.moves,
        "Stock by site": plan_sections.with_names(result._network, result.stock),
        "Availability by site": result.groups,
        by_site.TITLE: result.sites,
        "Targets": result.targets,
        "Repair shops": result.shops,
        "Last buys": result.last_buys,
        "Frontier": curves.thinned(result._comparison.points, 2000),
        **money_views.sheets(result),
        **levels.sheets(result._network),
    }
    left_out = {
        "Purchases by site": not len(result.buy),
        "Targets": not len(result.targets),
        "Repair shops": not len(result.shops),
        "Last buys": not len(result.last_buys),
        "Moves": not result._evaluator.reallocate,
        "Availability by site": not len(result.groups),
        by_site.TITLE: not len(result.sites),
    }
    return {title: table for title, table in sheets.items() if not left_out.get(title)}


def page(result: "Result") -> Page:
    network, goal = result._network, result._solution.goal if result._solution else None
    overall = next((t.value for t in goal.targets if t.name == "availability"), None) if goal else None
    plan = plan_sections.with_names(network, result.stock)[
        ["part", "name", "site", "quantity", "buy", "pipeline", "backorders", "fill_rate"]
    ]
    today = {name: baseline(each) for name, each in result._brief.today.items()}
    sections = [
        Section("The cost of a year", table=money_views.annual_table(result)),
        *levels.sections(network),
        result._comparison.frontier_section(today),
        result._comparison.cost_section(),
        plan_sections.sites_section(result.groups, overall),
        by_site.section(result.sites),
        Section(
            "Repair shops", "Load is the share of the time that the repairers are busy.", table=result.shops
        ),
        Section("The targets table", table=result.targets),
        Section("What each target costs to tighten", _AT_THE_MARGIN, table=prices(result)),
        plan_sections.network_section(network, result._stock),
        plan_sections.drivers_section(network, result.buy, result.stock),
        Section("What to buy", "By part, dearest first.", table=result.buy, searchable=len(result.buy) > 10),
        Section(last_buys.title(result), table=result.last_buys),
        Section("What to move", table=result.moves),
        *money_views.sections(result),
        Section(
            "The plan",
            "Quantity includes stock on hand. Click a heading to sort.",
            table=plan,
            searchable=True,
        ),
    ]
    technical = pd.DataFrame(
        [each for each in facts(result).items() if each[1] != "-"], columns=["figure", "value"]
    )
    sections.append(Section("For the analyst", table=technical))
    assumptions = plan_sections.assumptions(result._evaluator, goal)
    brief = result._brief
    return Page(
        "Spares plan", headline(result), sections, brief.tiles(), assumptions, brief.answers(), brief.warnings
    )
