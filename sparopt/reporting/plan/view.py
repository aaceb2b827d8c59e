"""A plan as text, as JSON, as a workbook and as a page."""

from dataclasses import asdict
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sparopt.formatting import text
from sparopt.progress import Stopped
from sparopt.reporting.page import Page, Section
from sparopt.reporting.plan import (
    by_site,
    changes,
    comparison,
    money,
    overrides,
    repair_levels,
    sections,
    sourcing,
    urgency,
    wording,
)
from sparopt.reporting.plan.first_page import FirstPage
from sparopt.reporting.view import ALL_IN_JSON, View, with_rows
from sparopt.results.points import thinned
from sparopt.studies.comparison import Comparison
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.side_by_side import side_by_side
from sparopt.tables.files.own_sheets import PLAN_SHEET
from sparopt.tables.files.sheets import Figure, check_rows

_FRONTIER_ROWS = 2000  # In a workbook.
_AT_THE_MARGIN = "The rate at the plan itself. A whole step upwards usually adds more."
_ON_CONFIDENCE = (
    "The confidence level is the chance that nobody waits for any part anywhere. It is not the availability, "
    "and is small even in a well-stocked fleet."
)
_NO_FRONTIER = "The frontier was not traced, as the run was stopped."
_STEPS = {
    "backorders": "one backorder fewer",
    "wait_hours": "one hour less",
    "max_weight": "one unit of weight less",
    "max_volume": "one unit of volume less",
    "max_units": "one unit fewer",
    "max_changes": "one change fewer",
}


def _as_dict(figures: Any) -> dict[str, Any] | None:
    return None if figures is None else asdict(figures)


def _span(ends: tuple[float, float] | None, show: text.Format) -> str:
    return "-" if ends is None else f"{show(ends[0])} to {show(ends[1])}"


def _range_rows(name: str, ends: tuple[float, float] | None, kind: str) -> dict[str, tuple[float, str]]:
    if ends is None:
        return {}
    low, high = ends
    return {
        f"{name} over a year, low end of 90%": (low, kind),
        f"{name} over a year, high end of 90%": (high, kind),
    }


class PlanView(View):
    """All but the headline and the plain table show the surplus, which may take further solves."""

    title = "Result"

    def __init__(self, study: PlanStudy, model_name: str) -> None:
        self._study = study
        self._plan = study.plan
        self._model_name = model_name

    @cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self._plan)

    @cached_property
    def _first_page(self) -> FirstPage:
        return FirstPage(self._study)

    def headline(self) -> str:
        return text.printable(wording.headline(self._study))

    def table(self) -> pd.DataFrame:
        return self._plan.plan_table

    def _status(self) -> str:
        plan = self._plan
        status: str = plan.status
        if plan.solution and plan.bound_for_chosen_lots and (plan.gap or 0.0) <= plan.solution.tolerance:
            status = "optimal for the chosen order quantities"
        return f"{status}, under {plan.evaluator_name}"

    def _bound(self) -> str:
        plan = self._plan
        if plan.bound is None:
            return "-"
        if plan.objective == "backorders":
            return f"{plan.bound:,.6g} {wording.backorders_minimised(plan)}"
        bound = text.money(plan.bound, plan.currency)
        return f"{bound} a year" if plan.objective == "annual" else bound

    def _qualified_bound(self) -> str:
        return ", ".join([self._bound(), *wording.terms_of_the_bound(self._study)])

    def _facts(self) -> dict[str, str]:
        """A fact that does not apply is a dash, and is not shown."""
        plan = self._plan
        emergency = plan.cost.complementary
        effective = plan.effective_backorders
        return {
            "Status": self._status(),
            "Stock cost": text.money(plan.cost.stock, plan.currency),
            urgency.complementary_label(plan): text.money(emergency, plan.currency) if emergency else "-",
            **{name: text.money(value, plan.currency) for name, value in money.totals(self._study).items()},
            "Proved bound": self._qualified_bound(),
            "Backorders": f"{plan.backorders:,.6g}",
            "Effective backorders": "-" if effective is None else f"{effective:,.6g}",
            "Availability, cannibalising": text.percent(plan.availability_cannibalised),
            "Over a year, 9 times in 10": _span(plan.backorders_range, text.number),
            "Fill rate": text.percent(plan.fill_rate),
            "Fill rate, 9 years in 10": _span(plan.fill_rate_range, text.percent),
            **urgency.facts(plan),
            "Mean wait (hours)": text.number(plan.wait_hours),
            "Weight": text.number(plan.weight),
            "Volume": text.number(plan.volume),
        }

    def _prices(self) -> pd.DataFrame:
        """The shadow prices in words, so that each has its units."""
        plan = self._plan
        table = plan.shadow_prices
        rows = []
        for target, step, price, unit in table[["target", "step", "price", "unit"]].itertuples(index=False):
            name = target.split()[0]
            if name in ("budget", "max_cost"):
                step = f"{text.money(1000, plan.currency)} less"
                price *= 1000
            amount = text.number(price) if plan.objective == "backorders" else text.money(price)
            label = text.heading(name) + target.removeprefix(name)
            rows.append((label, _STEPS.get(name, step), f"{amount} {unit}".strip()))
        words = pd.DataFrame(rows, columns=["target", "step", "adds"])
        words = words.assign(site=table["site"], system=table["system"])
        return words[["target", "site", "system", "step", "adds"]]

    def summary(self) -> str:
        study, plan = self._study, self._plan
        return text.paragraphs(
            self.headline(),
            wording.on_likely_run_outs(plan),
            "\n".join(wording.on_assurance(study)),
            text.facts(self._facts()),
            *changes.paragraphs(study),
            text.titled("The cost of a year", money.annual_table(plan)),
            *repair_levels.paragraphs(plan.network),
            *sourcing.paragraphs(plan),
            text.titled("Availability by site", plan.groups, 60, ALL_IN_JSON),
            text.titled(by_site.TITLE, study.sites, 60, ALL_IN_JSON),
            text.titled("Repair shops", plan.shops, 30, ALL_IN_JSON),
            text.titled("The targets table", plan.targets, 30, ALL_IN_JSON),
            text.titled("What each target costs to tighten", self._prices(), 12, ALL_IN_JSON),
            text.titled("What to buy", plan.buy, rest="--out writes the plan by site"),
            text.titled(wording.last_buys_title(plan), plan.last_buys, rest=ALL_IN_JSON),
            text.titled("What to move", plan.moves, rest=ALL_IN_JSON),
            *money.paragraphs(study),
            overrides.paragraph(study),
        )

    def fields(self) -> dict[str, Any]:
        study, plan = self._study, self._plan
        return {
            "status": plan.status,
            "evaluator": plan.evaluator_name,
            "objective": plan.objective,
            "bound": plan.bound,
            "gap": plan.gap,
            "bound_for_chosen_lots": plan.bound_for_chosen_lots,
            "cost": asdict(plan.cost),
            "annual": _as_dict(plan.annual),
            "change_cost": plan.change_cost,
            "changes": study.changes,
            "reallocate_saving": _as_dict(study.further.saving_by_moves),
            "assurance": asdict(study.assured.assurance) if study.assured else None,
            "contract": asdict(study.assured.contract) if study.assured else None,
            "availability": plan.availability,
            "backorders": plan.backorders,
            "backorders_range": plan.backorders_range,
            "fill_rate": plan.fill_rate,
            "fill_rate_range": plan.fill_rate_range,
            "windows": plan.windows,
            "rush": _as_dict(plan.rush),
            "sourcing": plan.sourcing,
            "wait_hours": plan.wait_hours,
            "confidence_level": plan.confidence_level,
            "mldt_hours": plan.mldt_hours,
            "effective_backorders": plan.effective_backorders,
            "availability_cannibalised": plan.availability_cannibalised,
            "moving_cost": plan.changes.moving_cost,
            "actions": study.further.actions,
            "buy_order": plan.buy_order,
            "choices": plan.choices,
            "overrides": study.overrides.table,
            "weight": plan.weight,
            "volume": plan.volume,
            "groups": plan.groups,
            "sites": study.sites,
            "targets": plan.targets,
            "shops": plan.shops,
            "shadow_prices": plan.shadow_prices,
            "stock": plan.stock_table,
            "moves": plan.moves,
            "last_buys": plan.last_buys,
        }

    def _figure_rows(self) -> list[tuple[str, object]]:
        """Figures are numbers in a workbook, so that a planner's own formulas can use them."""
        plan = self._plan
        numbers = {
            "Total cost": (plan.cost.total, "money"),
            "Stock cost": (plan.cost.stock, "money"),
            "Complementary cost": (plan.cost.complementary, "money"),
            **{name: (value, "money") for name, value in money.totals(self._study).items()},
            "Proved bound": (plan.bound, "money" if plan.objective in ("cost", "annual") else "number"),
            "Gap": (plan.gap, "percent"),
            "Availability": (plan.availability, "percent"),
            "Availability, cannibalising": (plan.availability_cannibalised, "percent"),
            "Backorders": (plan.backorders, "number"),
            "Effective backorders": (plan.effective_backorders, "number"),
            **_range_rows("Backorders", plan.backorders_range, "number"),
            "Fill rate": (plan.fill_rate, "percent"),
            **_range_rows("Fill rate", plan.fill_rate_range, "percent"),
            **urgency.figures(plan),
            "Mean wait (hours)": (plan.wait_hours, "number"),
            "Confidence level": (plan.confidence_level, "percent"),
            "Weight": (plan.weight, "number"),
            "Volume": (plan.volume, "number"),
            "To buy": (float(plan.buy["cost"].sum()), "money"),
        }
        return [
            (name, Figure(value, text.SHEET_FORMATS[kind]))
            for name, (value, kind) in numbers.items()
            if value is not None and np.isfinite(value)
        ]

    def _summary_sheet(self) -> pd.DataFrame:
        study = self._study
        rows: list[tuple[str, object]] = [("Answer", wording.headline(study))]
        rows += [("Assurance", sentence) for sentence in wording.on_assurance(study)]
        rows += [("Changes", sentence) for sentence in changes.sentences(study)]
        if self._model_name:
            rows.append(("Model", self._model_name))
        rows.append(("Date", date.today().isoformat()))
        rows.append(("Status", self._status()))
        if self._plan.currency:
            rows.append(("Currency", self._plan.currency))
        rows += self._figure_rows()
        terms = wording.terms_of_the_bound(study)
        if terms:
            rows.append(("Note", f"The bound and the gap are {' and '.join(terms)}."))
        rows += [("Note", note) for note in [_ON_CONFIDENCE, *money.upload_notes(study)]]
        # A workbook always has the ERP levels, so it warns of them under any objective.
        warnings = dict.fromkeys([*study.all_warnings(), *study.further.levels_to_run_down()])
        rows += [("Warning", warning) for warning in warnings]
        return pd.DataFrame(rows, columns=["figure", "value"])

    def _frontier_sheet(self) -> pd.DataFrame:
        try:
            return thinned(self._comparison.points, _FRONTIER_ROWS)
        except Stopped:
            return pd.DataFrame({"note": [_NO_FRONTIER]})

    def sheets(self) -> dict[str, pd.DataFrame]:
        plan = self._plan
        check_rows(PLAN_SHEET, len(plan.stock_table))  # Before the frontier is traced.
        sheets = {"Summary": self._summary_sheet(), **changes.sheets(self._study), "Buy list": plan.buy}
        if len(plan.buy):
            sheets["Purchases by site"] = sections.purchases_by_site(
                plan.network, plan.stock_table, plan.changes.price
            )
        if plan.evaluator.reallocate:
            sheets["Moves"] = plan.moves
        sheets[PLAN_SHEET] = sections.with_names(plan.network, plan.stock_table)
        sheets |= with_rows(
            {
                "Availability by site": plan.groups,
                by_site.TITLE: self._study.sites,
                "Targets": plan.targets,
                "Repair shops": plan.shops,
                "Last buys": plan.last_buys,
                overrides.SHEET: overrides.shown(self._study),
            }
        )
        sheets["Frontier"] = self._frontier_sheet()
        sheets |= money.sheets(self._study) | repair_levels.sheets(plan.network) | sourcing.sheets(plan)
        return sheets | changes.input_sheets(self._study)

    def _frontier_sections(self) -> list[Section]:
        try:
            return [
                comparison.frontier_section(self._comparison, self._first_page.today),
                comparison.cost_section(self._comparison),
            ]
        except Stopped:
            return [Section("The frontier", table=pd.DataFrame({"note": [_NO_FRONTIER]}))]

    def _sections(self, frontier: list[Section]) -> list[Section]:
        plan = self._plan
        network = plan.network
        targets = plan.goal.targets if plan.goal else ()
        overall = next((target.value for target in targets if target.name == "availability"), None)
        columns = ["part", "name", "site", "quantity", "buy", "pipeline", "backorders", "fill_rate"]
        stock = sections.with_names(network, plan.stock_table)[columns]
        facts = [(name, value) for name, value in self._facts().items() if value != "-"]
        return [
            changes.section(self._study),
            Section("The cost of a year", table=money.annual_table(plan)),
            *repair_levels.sections(network),
            *sourcing.sections(self._study.plan),
            *frontier,
            sections.sites_section(plan.groups, overall),
            by_site.section(self._study.sites),
            Section(
                "Repair shops", "Load is the share of the time that the repairers are busy.", table=plan.shops
            ),
            Section("The targets table", table=plan.targets),
            Section("What each target costs to tighten", _AT_THE_MARGIN, table=self._prices()),
            sections.network_section(network, plan.stock),
            sections.drivers_section(network, plan.buy, plan.stock_table),
            Section("What to buy", "By part, dearest first.", table=plan.buy, searchable=len(plan.buy) > 10),
            Section(wording.last_buys_title(plan), table=plan.last_buys),
            Section("What to move", table=plan.moves),
            *money.sections(self._study),
            overrides.section(self._study),
            Section(
                "The plan",
                "Quantity includes stock on hand. Click a heading to sort.",
                table=stock,
                searchable=True,
            ),
            Section("For the analyst", table=pd.DataFrame(facts, columns=["figure", "value"])),
        ]

    def page(self) -> Page:
        brief, frontier = side_by_side(self._plan.network, self._first_page.answers, self._frontier_sections)
        return Page(
            title="Spares plan",
            headline=wording.headline(self._study),
            sections=self._sections(frontier),
            facts=self._first_page.tiles(),
            assumptions=sections.assumptions(self._plan.evaluator, self._plan.goal),
            brief=brief,
            warnings=self._first_page.warnings,
        )
