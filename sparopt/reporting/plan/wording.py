"""The sentences about a plan that its summary, its workbook and its report share."""

import numpy as np

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting import running_out
from sparopt.reporting.plan import urgency
from sparopt.results.plan import Plan
from sparopt.studies import contracts
from sparopt.studies.plan_study import PlanStudy


def backorders_minimised(plan: Plan) -> str:
    """Which backorders a budget minimises."""
    return "backorders" if plan.effective_backorders is None else "effective backorders"


def targets_of(study: PlanStudy) -> str:
    """The targets that a plan's gap is for."""
    return "the raised targets" if study.assured and study.assured.assurance.raised else "the targets"


def within_the_limit(study: PlanStudy) -> str:
    """The words after "plan" that narrow it to those with few enough changes."""
    limit = study.churn.max_changes
    if limit is None:
        return ""
    return f" with at most {count(limit, 'change')}" if limit else " with no changes"


def plans_covered(study: PlanStudy) -> str:
    """The words after "plan" that narrow it to those that the bound is for."""
    if not study.plan.bound_for_chosen_lots:
        return within_the_limit(study)
    return f" with these order quantities{within_the_limit(study).replace(' with', ' and')}"


def counting_changes(study: PlanStudy) -> str:
    """The words that end a claim on cost, where changes are charged."""
    cost = study.churn.change_cost
    return f", counting {text.money(cost, study.plan.currency)} for each change" if cost else ""


def terms_of_the_bound(study: PlanStudy) -> list[str]:
    """What the bound is on, and over which plans, where changes are held back or lots were searched."""
    terms = []
    if study.churn.change_cost:
        terms.append("with the cost of changes")
    if plans_covered(study):
        terms.append(f"for plans{plans_covered(study)}")
    return terms


def _cost_and_service(plan: Plan) -> str:
    gives = f"{text.number(plan.backorders)} backorders"
    if plan.availability is not None:
        gives = f"an availability of {text.percent(plan.availability)}"
    elif plan.wanted.get("fill_rate"):
        gives += f" and a fill rate of {text.percent(plan.fill_rate)}"
    if len(plan.windows):
        gives += f", with {urgency.windows_in_words(plan)}"
    cost = text.money(plan.cost.total, plan.currency)
    if plan.annual and plan.objective == "annual":
        yearly = text.money(plan.annual.total, plan.currency)
        return f"This plan costs {yearly} a year, needs {cost} of investment and gives {gives}."
    if len(plan.buy) or plan.cost.stock:
        return f"This plan costs {cost} and gives {gives}."
    sentence = f"This plan needs nothing bought, and gives {gives}."
    if plan.cost.complementary >= 0.005:
        subject = "Emergency buys, as provisioned parts run out,"
        if plan.network.rush:
            subject = f"Over {_horizon(plan)}, rushed shipments and emergency buys"
        sentence += f" {subject} are expected to cost {cost}."
    return sentence


def headline(study: PlanStudy) -> str:
    """What the plan costs and gives, and what is proved about it."""
    plan = study.plan
    sentence = _cost_and_service(plan)
    if plan.gap is None:
        return sentence
    if plan.objective == "backorders":
        better = f"within the limits has fewer {backorders_minimised(plan)}"
    elif plan.objective == "cost":
        better = f"that meets {targets_of(study)} costs less"
    elif len(plan.shadow_prices):
        better = f"that meets {targets_of(study)} costs less a year"
    else:
        better = "costs less a year"
    claim = f"{better}{text.by_more_than(plan.gap)}{counting_changes(study)}"
    return f"{sentence} No plan{plans_covered(study)} {claim}."


def on_assurance(study: PlanStudy) -> list[str]:
    """What was raised, and what a fresh simulation then gave."""
    assured = study.assured
    if assured is None:
        return []
    raised = text.printable(assured.assurance.sentence(assured.contract.judged))
    return [raised, assured.contract.sentences(contracts.named(assured.promises.service))]


def _horizon(plan: Plan) -> str:
    years = plan.network.supply.horizon_years
    return "a year" if years == 1 else f"{years:g} years"


def _span(plan: Plan) -> str:
    """How long the parts that are bought once must last, or nothing if that is not the horizon for all."""
    last_buys = plan.network.last_buys
    if last_buys is None:
        return _horizon(plan) if plan.background.last_buys is None else ""
    is_horizon = (
        np.isclose(last_buys.years, plan.network.supply.horizon_years) & plan.network.supply.provisioned
    )
    return _horizon(plan) if is_horizon[last_buys.listed].all() else ""


def last_buys_title(plan: Plan) -> str:
    if not len(plan.last_buys):
        return ""
    return f"Bought once, to last {_span(plan)}" if _span(plan) else running_out.TITLE


def _by_when(plan: Plan) -> str:
    return f"within {_span(plan)}" if _span(plan) else running_out.BY_THE_END


def on_likely_run_outs(plan: Plan) -> str:
    return running_out.alarm(plan.last_buys, _by_when(plan), plan.wanted.get("run_out_risk"))


def on_last_buys(plan: Plan) -> list[str]:
    """How likely the parts that are bought once are to run out."""
    return running_out.chances(plan.last_buys, _by_when(plan)) if len(plan.last_buys) else []
