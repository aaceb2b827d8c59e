"""The parts of a plan's report that describe the plan itself."""

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, Ints
from sparopt.errors import count
from sparopt.evaluation.evaluator import Evaluator
from sparopt.formatting import text
from sparopt.network.model import Network
from sparopt.problem.goal import Goal
from sparopt.reporting import charts, practices
from sparopt.reporting.page import Section
from sparopt.tables.references import positions

_DRIVERS = 12


def row_names(groups: pd.DataFrame) -> list[str]:
    several = groups["system"].nunique() > 1
    return [
        f"{site}, {system}" if several else site
        for site, system in zip(groups["site"], groups["system"], strict=True)
    ]


def _target_marks(title: str, names: list[str], values: pd.Series, colour: str) -> charts.Trace:
    marks = charts.points(title, names, values, colour, "line-ew", 30)
    marks["marker"]["line"] = {"color": colour, "width": 2}
    return marks


def sites_section(groups: pd.DataFrame, overall_target: float | None) -> Section:
    names = row_names(groups)
    target = groups["target_availability"].fillna(overall_target or np.nan)
    traces = [charts.points("Availability", names, groups["availability"], charts.BLUE)]
    if target.notna().any():
        whose = "Availability target" if groups["target_availability"].notna().any() else "The fleet's target"
        traces.append(_target_marks(whose, names, target, charts.RED))
    note = ""
    if groups["readiness"].notna().any():
        traces.append(charts.points("Readiness", names, groups["readiness"], charts.GREEN, "diamond"))
        note = "Readiness is the chance that the required systems are up."
    if groups["target_readiness"].notna().any():
        traces.append(_target_marks("Readiness target", names, groups["target_readiness"], charts.GREEN))
    values = (
        groups[["availability", "readiness", "target_readiness"]].assign(target=target).to_numpy(dtype=float)
    )
    span = [np.nanmin(values, initial=1.0) - 0.02, min(np.nanmax(values, initial=0.0) + 0.02, 1.0)]
    picture = charts.chart(traces, charts.axis("", "names"), charts.axis("", "percent", range=span), 320)
    return Section("Availability and readiness by site", note, [picture] if len(groups) else [], groups)


def network_section(network: Network, stock: Ints) -> Section:
    value = network.nodes.sum_by_site(network.price * stock)
    systems = np.bincount(network.fleet.site, network.fleet.count, len(network.sites))
    notes = [
        f"{text.money(worth)}, {count(int(number), 'system')}" if number else text.money(worth)
        for worth, number in zip(value, systems, strict=True)
    ]
    caption = "Each site, with the value of the stock that it holds."
    if network.nodes.routes:
        caption += (
            " The lines join sites to their parents. Some parts take other routes, which explain shows."
        )
    return Section(
        "The network",
        caption,
        [charts.network_picture(network.sites, notes, value)],
    )


def drivers_section(network: Network, buy: pd.DataFrame, stock: pd.DataFrame) -> Section:
    names = dict(zip(network.parts["part"], network.parts["name"], strict=True))
    waits = stock.groupby("part", sort=False)["own_backorders"].sum().nlargest(_DRIVERS)
    currency = network.currency
    dearest = buy.head(_DRIVERS)
    rankings = (
        (dearest["part"], dearest["cost"], f"Cost to buy {f'({currency})' if currency else ''}", charts.BLUE),
        (
            waits.index[waits > 0],
            waits[waits > 0],
            "Backorders: removals waiting for the part",
            charts.ORANGE,
        ),
    )
    pictures = [
        charts.ranking([f"{part} {names[part][:40]}".strip() for part in parts], values, title, colour)
        for parts, values, title, colour in rankings
        if len(parts)
    ]
    return Section("The parts that drive cost and downtime", "", pictures)


def with_names(network: Network, stock: pd.DataFrame, place: int = 3) -> pd.DataFrame:
    table = stock.copy()
    table.insert(
        place, "name", stock["part"].map(dict(zip(network.parts["part"], network.parts["name"], strict=True)))
    )
    return table


def purchases_by_site(network: Network, stock: pd.DataFrame, prices: Floats) -> pd.DataFrame:
    """A list to hand to a buyer, so its headers are words. `prices` are those paid at each node."""
    bought = with_names(network, stock[stock["buy"] > 0])
    unit = f" ({network.currency})" if network.currency else ""
    part = positions(network.parts["part"], bought["part"])
    site = positions(network.sites.names, bought["site"])
    price = pd.Series(prices[network.nodes.find(part, site)], bought.index)
    columns = {"Part": bought["part"], "Description": bought["name"], "Deliver to": bought["site"]}
    money = {f"Unit price{unit}": price, f"Total cost{unit}": price * bought["buy"]}
    table = pd.DataFrame({**columns, "Units to buy": bought["buy"], **money})
    return table.sort_values(f"Total cost{unit}", ascending=False, kind="stable")


def assumptions(evaluator: Evaluator, goal: Goal | None) -> list[str]:
    network, parts = evaluator.network, evaluator.network.parts
    varied = {
        "has an uncertain rate": network.uncertain.sum(),
        "comes in batches": (parts["variance_to_mean"] > 1).sum(),
    }
    exceptions = [
        f" That of {count(int(n), 'part')} {how}."
        for how, n in varied.items()
        if n and evaluator.layout.varies
    ]
    moving = "may move at its move_cost" if network.cost_rate("move_cost").any() else "may move at no cost"
    moving = moving if evaluator.reallocate else "stays where it is"
    lines = [
        f"The model has {count(len(parts), 'part')} at {count(len(network.sites), 'site')}. Figures and "
        f"the bound are those of the {evaluator.name} evaluator; a simulation checks them.",
        "Demand is random at a steady rate (Poisson)." + "".join(exceptions),
        *practices.assumptions(network),
        f"Stock on hand or on order is paid for, and {moving}.",
    ]
    if (network.lots > 1).any():
        lines.append(
            "A top site orders whole order quantities; every other site orders each unit as it is used."
        )
    if network.supply.provisioned.any():
        lines.append(f"Provisioned parts are bought once, for {network.supply.horizon_years:g} years.")
    targets = _targets_in_words(goal) if goal else []
    if targets:
        lines.insert(0, f"Targets: {'; '.join(targets)}.")
    return lines


def _targets_in_words(goal: Goal) -> list[str]:
    overall = [target for target in goal.targets if target.group < 0 and target.name != "confidence"]
    words = [target.origin or f"{text.heading(target.name)} {target.value:,.10g}" for target in overall]
    words = [target.removeprefix("--") for target in words]  # A window is named by its flag.
    if len(overall) < len(goal.targets):
        words.append("each fleet row's, as in the table by site")
    return words
