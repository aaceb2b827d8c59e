"""The first page of a plan's report: enough to approve a budget, in plain words."""

from typing import TYPE_CHECKING

import pandas as pd

from sparopt.api.brief_steps import amount, doubt, one_point
from sparopt.errors import count, some
from sparopt.formatting import text
from sparopt.reporting import levels
from sparopt.reporting.comparison import NO_SPARES, Baseline
from sparopt.reporting.page import Answer, without_flags
from sparopt.reporting.plan_sections import row_names
from sparopt.results import last_buys
from sparopt.results.differences import Difference
from sparopt.studies import assurance, standing, year_risk
from sparopt.studies.track_record import track_record

if TYPE_CHECKING:
    from sparopt.results.plan import Result
    from sparopt.studies.alternatives import Saving

_LARGEST, _WIDEST = 10, 48  # Purchases that are listed, and characters of a name.
_WITH_CHOICES = "With the repair choices alone"


def _short(name: str) -> str:
    return name if len(name) <= _WIDEST else f"{name[: _WIDEST - 1]}…"


def _duration(hours: float) -> str:
    return f"{hours / 24:,.1f} days" if hours >= 48 else f"{hours:.2g} hours"


def baseline(plan: "Result") -> Baseline:
    return Baseline(float(plan._stock @ plan._network.price), plan._evaluation.measures)


class Brief:
    def __init__(self, result: "Result") -> None:
        self.result, self.today = result, standing.today(result)
        self.ask = float(result.buy["cost"].sum()) + result.moving_cost
        self.warnings = standing.warnings_about_today(result, self.today)
        first = next(iter(self.today.values()), None)
        self._choices_alone = standing.with_choices_alone(result, first) if first else None

    def _money(self, value: float) -> str:
        return text.money(round(value) if abs(value) >= 100 else value, self.result._currency)

    def _service(self, plan: "Result") -> str:
        if plan.availability is not None:
            return f"an availability of {text.percent(plan.availability)}"
        return f"a fill rate of {text.percent(plan.fill_rate)} and {text.number(plan.backorders)} backorders"

    def tiles(self) -> dict[str, str]:
        result, measure = self.result, "fill_rate" if self.result.availability is None else "availability"
        label = measure.replace("_", " ").capitalize()
        tiles = {"The ask": self._money(self.ask), label: text.percent(getattr(result, measure))}
        for name, plan in list(self.today.items())[:1]:
            tiles[f"With {name.lower()}"] = text.percent(getattr(plan, measure))
        if self._choices_alone:
            tiles[_WITH_CHOICES] = text.percent(getattr(self._choices_alone, measure))
        return tiles | ({"Cost a year": self._money(result.annual.total)} if result.annual else {})

    def _the_ask(self) -> Answer:
        result, buy, lines = self.result, self.result.buy, ["Nothing needs to be bought."]
        if len(buy):
            units = f"{count(int(buy['buy'].sum()), 'unit')} of {count(len(buy), 'part')}"
            lines = [f"{self._money(buy['cost'].sum())} to buy {units}."]
        if result._owned.any() and not result._network.on_hand.any():
            whole = self._money(result.cost.stock)
            lines.append(f"The plan is made as if nothing were owned, when it would take {whole}.")
        if len(result.moves):
            cost = f", for {self._money(result.moving_cost)}" * bool(result.moving_cost)
            lines.append(
                f"Move {count(int(result.moves['quantity'].sum()), 'owned unit')} between sites{cost}."
            )
        lines += self._repair_choices()
        if result.cost.complementary >= 0.005:
            lines.append(
                f"Apart from the ask, expect {self._money(result.cost.complementary)} of emergency buys over "
                f"{result._network.supply.horizon_years:g} years, when parts that are bought once run out."
            )
        if len(surplus := result.actions[result.actions["action"] == "surplus"]):
            lines.append(f"Owned stock worth {self._money(surplus['value'].sum())} is surplus.")
        if (saving := result.reallocate_saving) and result.objective == "cost":
            lines.append(f"Moving owned units between sites would save {self._saved_by_moves(saving)}.")
        return Answer("The ask", lines)

    def _saved_by_moves(self, saving: "Saving") -> str:
        before = self.result.cost.total
        change = Difference.between(before, self.result.gap, before - saving.amount, saving.gap)
        saved = (-change).not_negative()
        return amount(saved, self._money) + doubt(saved, self._money)

    def _repair_choices(self) -> list[str]:
        """They are a part of what is to be approved, and so are the resources that they need."""
        network = self.result._network
        chosen, resources = levels.levels_table(network), levels.resources_table(network)
        if not len(chosen):
            return []
        ways = [
            f"{'discard' if place == 'discard' else 'repair'} {some(parts.map(_short).tolist(), 3)}"
            + ("" if place == "discard" else f" at echelon {place}")
            for place, parts in chosen.groupby("repair_at")["part"]
        ]
        lines = [f"The plan rests on its repair choices, where echelon 1 is the top: {'; '.join(ways)}."]
        if len(resources):
            needed = [f"{_short(name)} at {_short(site)}" for name, site, _ in resources.to_numpy()]
            cost = self._money(resources["cost_a_year"].sum())
            lines.append(f"Apart from the ask, they need resources of {cost} a year: {some(needed)}.")
        return lines

    def _what_it_buys(self) -> Answer:
        result, groups, lines = self.result, self.result.groups[self.result.groups["count"] > 0], []
        if result.availability is not None:
            systems = int(groups["count"].sum())
            lines.append(
                f"On average {result.availability * systems:,.1f} of {count(systems, 'system')} are ready."
            )
        if len(groups) > 1:
            lowest = int(groups["availability"].argmin())
            where, value = (
                _short(row_names(groups)[lowest]),
                text.percent(groups["availability"].iloc[lowest]),
            )
            lines.append(f"Availability is lowest at {where}, with {value}.")
        lines.append(f"Of requests for a part, {text.percent(result.fill_rate)} are met from the shelf.")
        if result.fill_rate < 1 - 1e-6:
            lines.append(
                f"The others wait {_duration(result.wait_hours / (1 - result.fill_rate))} on average."
            )
        if result.availability is None:  # The headline then speaks of backorders.
            lines.append(f"At a typical moment {text.number(result.backorders)} are waiting: the backorders.")
        if len(sites := result.sites.dropna(subset="fill_rate")) > 1:
            worst = sites.iloc[int(sites["fill_rate"].argmin())]
            where, value = _short(worst["site"]), text.percent(worst["fill_rate"])
            lines.append(f"The fill rate is lowest at {where}, with {value}.")
        return Answer("What it buys", lines)

    def _row(self, name: str, plan: "Result") -> dict[str, str]:
        return {
            "": name,
            "Value of the stock": self._money(baseline(plan).worth),
            "Availability": text.percent(plan.availability),
            "Fill rate": text.percent(plan.fill_rate),
            "Requests waiting": text.number(plan.backorders),
            "Emergency buys": self._money(plan.cost.complementary)
            if plan._network.supply.provisioned.any()
            else "-",
            "Cost a year": self._money(plan.annual.total) if plan.annual and name != NO_SPARES else "-",
        }

    def _against_today(self) -> Answer:
        if not self.today:
            return Answer("Against today", ["This plan is what there is today."])
        plans, lines = dict(self.today), []
        if NO_SPARES in self.today:
            lines.append(
                "The model gives no levels and no stock on hand, so the baseline is to hold no spares."
            )
        if self._choices_alone:
            plans[_WITH_CHOICES] = self._choices_alone
            lines.append(
                f"The repair choices alone, with {next(iter(self.today)).lower()}, give "
                f"{self._service(self._choices_alone)}. Only the rest is due to the stock."
            )
        if self.warnings:
            lines.append(f"A warning {without_flags(self.warnings[0])}.")
        if len(self.warnings) > 1:
            lines.append(f"The end of this report has {len(self.warnings) - 1} more about them.")
        table = pd.DataFrame([self._row(*each) for each in (plans | {"This plan": self.result}).items()])
        return Answer("Against today", lines, table.loc[:, (table != "-").any()])

    def _how_sure(self) -> Answer:
        result, lines = self.result, ["This plan was given, not optimised, so a better one may exist."]
        if result.gap is not None:
            better = "serves better within the limits" if result.objective == "backorders" else "is cheaper"
            meeting = f" that meets {assurance.targets_of(result)}" * (
                result.objective != "backorders" and len(result.shadow_prices) > 0
            )
            margin = text.by_more_than(result.gap)
            lines = [f"On the model's data, it is proved that no plan{meeting} {better}{margin}."]
        lines.append("The figures are long-run averages, and only as good as the failure rates and times.")
        lines += [*year_risk.sentences(result), *last_buys.sentences(result)]
        if result.backorders_range:
            low, high = map(text.number, result.backorders_range)
            least, most = map(text.percent, result.fill_rate_range or ())
            lines.append(
                f"Judged by the history, 9 years in 10 will have from {low} to {high} requests waiting, "
                f"and a fill rate from {least} to {most}."
            )
        lines += track_record(result)
        if busier := standing.under_higher_demand(result):
            lines.append(
                f"If demand is {standing.HIGHER_DEMAND:.0%} higher, it gives {self._service(busier)}."
            )
        return Answer("How sure", lines)

    def _one_point(self) -> Answer:
        return one_point(self.result, self._money)

    def _largest(self) -> Answer:
        buy = self.result.buy
        top, total = buy.head(_LARGEST), float(buy["cost"].sum())
        columns = {
            "Part": top["part"].map(_short),
            **({"Description": top["name"].map(_short)} if any(top["name"]) else {}),
            "Units": top["buy"].map(text.number),
            "Unit price": top["price"].map(text.money),
            "Cost": top["cost"].map(self._money),
        }
        lines = (
            [f"These are {top['cost'].sum() / total:.0%} of what is bought."]
            if len(buy) > _LARGEST and total
            else []
        )
        return Answer("Largest purchases", lines, pd.DataFrame(columns), len(columns) - 3)

    def answers(self) -> list[Answer]:
        parts = self._the_ask, self._what_it_buys, self._against_today, self._how_sure, self._one_point
        return [*(each() for each in parts), self._largest()]
