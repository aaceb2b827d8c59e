"""The first page of a plan's report: enough to approve a budget, in plain words."""

import pandas as pd

from sparopt.errors import count, some
from sparopt.formatting import text
from sparopt.formatting.text import shortened
from sparopt.reporting.page import Answer, fits_one_sheet, without_flags
from sparopt.reporting.plan import urgency
from sparopt.reporting.plan.changes import how_many
from sparopt.reporting.plan.how_sure import how_sure, service
from sparopt.reporting.plan.one_point import amount, doubt, one_point
from sparopt.reporting.plan.sections import row_names
from sparopt.reporting.plan.top_levers import top_levers
from sparopt.reporting.plan.wording import counting_changes
from sparopt.results.differences import Difference
from sparopt.results.plan import Plan
from sparopt.results.repair_levels import levels_table, resources_table
from sparopt.studies import standing
from sparopt.studies.alternatives import Saving
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.side_by_side import side_by_side

_LARGEST_PURCHASES = 10
_WIDEST_NAME = 48
_WITH_CHOICES = "With the repair choices alone"


def _short(name: str) -> str:
    return shortened(name, _WIDEST_NAME)


def _duration(hours: float) -> str:
    return f"{hours / 24:,.1f} days" if hours >= 48 else f"{hours:.2g} hours"


class FirstPage:
    """Answers the budget holder's questions, one under each heading."""

    def __init__(self, study: PlanStudy) -> None:
        self._study = study
        self._plan = study.plan
        self.today = standing.baselines(study.plan)
        self.warnings = standing.warnings_about_today(study.plan, self.today)
        first = next(iter(self.today.values()), None)
        self._choices_alone = standing.with_choices_alone(study.plan, first) if first else None

    def _money(self, value: float) -> str:
        return text.money(round(value) if abs(value) >= 100 else value, self._plan.currency)

    def tiles(self) -> dict[str, str]:
        """The few figures at the top of the page."""
        plan = self._plan
        measure = "fill_rate" if plan.availability is None else "availability"
        shown = {text.heading(measure).capitalize(): plan}
        if self.today:
            name = next(iter(self.today))
            shown[f"With {name.lower()}"] = self.today[name]
        if self._choices_alone:
            shown[_WITH_CHOICES] = self._choices_alone
        tiles = {"The ask": self._money(float(plan.buy["cost"].sum()) + plan.changes.moving_cost)}
        tiles |= {label: text.percent(getattr(other, measure)) for label, other in shown.items()}
        if plan.annual:
            tiles["Cost a year"] = self._money(plan.annual.total)
        return tiles

    def answers(self) -> list[Answer]:
        study = self._study

        def sureness_and_levers() -> tuple[Answer, Answer | None]:
            return how_sure(study), top_levers(study)

        steps, beside = side_by_side(
            self._plan.network, lambda: one_point(study, self._money), sureness_and_levers
        )
        sureness, levers = beside
        answers = [
            self._the_ask(),
            self._what_it_buys(),
            self._against_today(),
            sureness,
            steps,
            self._largest_purchases(),
        ]
        if levers and fits_one_sheet([*answers, levers]):
            answers.insert(-1, levers)
        return answers

    def _the_ask(self) -> Answer:
        plan, further = self._plan, self._study.further
        lines = ["Nothing needs to be bought."]
        if len(plan.buy):
            units = f"{count(int(plan.buy['buy'].sum()), 'unit')} of {count(len(plan.buy), 'part')}"
            lines = [f"{self._money(plan.buy['cost'].sum())} to buy {units}."]
        if plan.background.approved:
            lines.append(how_many(self._study))
        if plan.sets_stock_aside:
            whole = self._money(plan.cost.stock)
            lines.append(f"The plan is made as if nothing were owned, when it would take {whole}.")
        if len(plan.moves):
            moves = f"Move {count(int(plan.moves['quantity'].sum()), 'owned unit')} between sites"
            cost = plan.changes.moving_cost
            lines.append(f"{moves}, for {self._money(cost)}." if cost else f"{moves}.")
        lines += self._repair_choices()
        if plan.network.rush:
            lines += urgency.beyond_the_ask(plan, self._money)
        elif plan.cost.complementary >= 0.005:
            lines.append(
                f"Apart from the ask, expect {self._money(plan.cost.complementary)} of emergency buys over "
                f"{plan.network.supply.horizon_years:g} years, when parts that are bought once run out."
            )
        if len(further.surplus):
            lines.append(f"Owned stock worth {self._money(further.surplus['value'].sum())} is surplus.")
        if plan.objective == "cost" and further.saving_by_moves:
            lines.append(
                f"Moving owned units between sites would save {self._saved(further.saving_by_moves)}."
            )
        return Answer("The ask", lines)

    def _saved(self, saving: Saving) -> str:
        before = self._plan.minimised
        change = Difference.between(before, self._plan.gap, before - saving.amount, saving.gap)
        saved = (-change).not_negative()
        return amount(saved, self._money) + doubt(saved, self._money) + counting_changes(self._study)

    def _repair_choices(self) -> list[str]:
        """The choices are a part of what is to be approved, and so are the resources that they need."""
        chosen = levels_table(self._plan.network)
        if not len(chosen):
            return []
        ways = []
        for place, parts in chosen.groupby("repair_at")["part"]:
            names = some(parts.map(_short).tolist(), 3)
            ways.append(f"discard {names}" if place == "discard" else f"repair {names} at echelon {place}")
        lines = [f"The plan rests on its repair choices, where echelon 1 is the top: {'; '.join(ways)}."]
        resources = resources_table(self._plan.network)
        if len(resources):
            needed = [f"{_short(name)} at {_short(site)}" for name, site, _ in resources.to_numpy()]
            cost = self._money(resources["cost_a_year"].sum())
            lines.append(f"Apart from the ask, they need resources of {cost} a year: {some(needed)}.")
        return lines

    def _what_it_buys(self) -> Answer:
        plan = self._plan
        groups = plan.groups[plan.groups["count"] > 0]
        lines = []
        if plan.availability is not None:
            systems = int(groups["count"].sum())
            lines.append(
                f"On average {plan.availability * systems:,.1f} of {count(systems, 'system')} are ready."
            )
        if len(groups) > 1:
            lowest = int(groups["availability"].argmin())
            where = _short(row_names(groups)[lowest])
            lines.append(
                f"Availability is lowest at {where}, with "
                f"{text.percent(groups['availability'].iloc[lowest])}."
            )
        lines.append(f"Of requests for a part, {text.percent(plan.fill_rate)} are met from the shelf.")
        if plan.fill_rate < 1 - 1e-6:
            lines.append(f"The others wait {_duration(plan.wait_hours / (1 - plan.fill_rate))} on average.")
        if len(plan.windows):
            lines.append(f"Of all requests, {urgency.windows_in_words(plan, 'are met')}.")
        if plan.availability is None:  # The headline then speaks of backorders.
            lines.append(f"At a typical moment {text.number(plan.backorders)} are waiting: the backorders.")
        sites = self._study.sites.dropna(subset="fill_rate")
        if len(sites) > 1:
            worst = sites.iloc[int(sites["fill_rate"].argmin())]
            lines.append(
                f"The fill rate is lowest at {_short(worst['site'])}, "
                f"with {text.percent(worst['fill_rate'])}."
            )
        return Answer("What it buys", lines)

    def _row(self, name: str, plan: Plan) -> dict[str, str]:
        buys_once = plan.network.supply.provisioned.any()
        return {
            "": name,
            "Value of the stock": self._money(plan.stock_value),
            "Availability": text.percent(plan.availability),
            "Fill rate": text.percent(plan.fill_rate),
            **urgency.window_facts(plan),
            "Requests waiting": text.number(plan.backorders),
            urgency.complementary_label(plan): self._money(plan.cost.complementary) if buys_once else "-",
            "Cost a year": self._money(plan.annual.total)
            if plan.annual and name != standing.NO_SPARES
            else "-",
        }

    def _against_today(self) -> Answer:
        if not self.today:
            return Answer("Against today", ["This plan is what there is today."])
        plans = dict(self.today)
        lines = []
        if standing.NO_SPARES in self.today:
            lines.append(
                "The model gives no levels and no stock on hand, so the baseline is to hold no spares."
            )
        if self._choices_alone:
            plans[_WITH_CHOICES] = self._choices_alone
            lines.append(
                f"The repair choices alone, with {next(iter(self.today)).lower()}, give "
                f"{service(self._choices_alone)}. Only the rest is due to the stock."
            )
        if self.warnings:
            lines.append(f"A warning {without_flags(self.warnings[0])}.")
        if len(self.warnings) > 1:
            lines.append(f"The end of this report has {len(self.warnings) - 1} more about them.")
        plans["This plan"] = self._plan
        table = pd.DataFrame([self._row(name, plan) for name, plan in plans.items()])
        return Answer("Against today", lines, table.loc[:, (table != "-").any()])

    def _largest_purchases(self) -> Answer:
        buy = self._plan.buy
        top = buy.head(_LARGEST_PURCHASES)
        words = {"Part": top["part"].map(_short)}
        if any(top["name"]):
            words["Description"] = top["name"].map(_short)
        figures = {
            "Units": top["buy"].map(text.number),
            "Unit price": top["price"].map(text.money),
            "Cost": top["cost"].map(self._money),
        }
        total = float(buy["cost"].sum())
        lines = []
        if len(buy) > _LARGEST_PURCHASES and total:
            lines.append(f"These are {top['cost'].sum() / total:.0%} of what is bought.")
        return Answer("Largest purchases", lines, pd.DataFrame(words | figures), texts=len(words))
