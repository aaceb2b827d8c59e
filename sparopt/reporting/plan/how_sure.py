"""The first page's sentences on how far a plan can be relied on."""

from sparopt.formatting import text
from sparopt.progress import Stopped
from sparopt.reporting.page import Answer
from sparopt.reporting.plan import urgency, wording
from sparopt.results.plan import Plan
from sparopt.studies import contracts, standing
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.track_record import track_record
from sparopt.studies.year_risk import year_risk

_NOT_GIVEN = "The chance that a single year misses is not given, as"


def service(plan: Plan) -> str:
    """What a plan gives, in the budget holder's words."""
    if len(plan.windows) and plan.availability is None:
        return urgency.windows_in_words(plan)
    if plan.availability is not None:
        return f"an availability of {text.percent(plan.availability)}"
    return f"a fill rate of {text.percent(plan.fill_rate)} and {text.number(plan.backorders)} backorders"


def _on_the_proof(study: PlanStudy) -> str:
    plan = study.plan
    if plan.gap is None:
        return "This plan was given, not optimised, so a better one may exist."
    if plan.objective == "backorders":
        better = "serves better within the limits"
    elif len(plan.shadow_prices):
        better = f"that meets {wording.targets_of(study)} is cheaper"
    else:
        better = "is cheaper"
    claim = f"{better}{text.by_more_than(plan.gap)}{wording.counting_changes(study)}"
    return f"On the model's data, it is proved that no plan{wording.plans_covered(study)} {claim}."


def _on_a_year(study: PlanStudy) -> str:
    try:
        risk = year_risk(study)
    except Stopped:
        return f"{_NOT_GIVEN} the run was stopped."
    if risk == "short horizon":
        return f"{_NOT_GIVEN} the horizon is shorter than a year."
    if risk == "too large":
        return f"{_NOT_GIVEN} the model is too large to simulate for this page."
    years = risk.misses
    words = (
        f"In simulation, the chance that a year misses {contracts.named(risk.judged)} "
        f"is {text.chance(years.chance)} ({text.chance(years.low)} to {text.chance(years.high)})"
    )
    if risk.over_the_horizon:
        words += ", on average over the horizon"
    if study.plan.network.level_spread is not None:
        words += ", unless demand shifts from its past level"
    if len(risk.judged) > 1 and not risk.judged[0].where:
        words += f"; {text.chance(years.by_target[0])} of the simulated years miss {risk.judged[0]}"
    return f"{words}."


def _on_single_periods(study: PlanStudy) -> list[str]:
    sentences = wording.on_assurance(study)
    if study.assured and study.assured.contract.judged == "year":  # That has said it all.
        return sentences
    return [*sentences[:1], _on_a_year(study)]


def _on_the_history(plan: Plan) -> list[str]:
    if plan.backorders_range is None or plan.fill_rate_range is None:
        return []
    low, high = map(text.number, plan.backorders_range)
    least, most = map(text.percent, plan.fill_rate_range)
    return [
        f"Judged by the history, 9 years in 10 will have from {low} to {high} requests waiting, "
        f"and a fill rate from {least} to {most}."
    ]


def _on_the_track_record(study: PlanStudy) -> list[str]:
    try:
        record = track_record(study)
    except Stopped:
        return ["The method was not tried on its own history, as the run was stopped."]
    if record is None:
        return []
    if record == "too large":
        return ["The model is too large to be tried on its own history here; a back-test does that."]
    first, last = record.held_out
    verdict = record.verdict
    tried = f"The same method was tried on the history before {first}, and replayed to {last}."
    sentences = [f"{tried} {verdict.sentence('the real demand')}"]
    if verdict.measure != "fill_rate" or verdict.where:
        sentences.append(
            f"That plan promised a fill rate of {text.percent(record.promised_fill_rate)}, "
            f"and gave {text.percent(record.realised_fill_rate)}."
        )
    return sentences


def how_sure(study: PlanStudy) -> Answer:
    plan = study.plan
    sentences = [
        _on_the_proof(study),
        "The figures are long-run averages, and only as good as the failure rates and times.",
        *_on_single_periods(study),
        *wording.on_last_buys(plan),
        *_on_the_history(plan),
        *_on_the_track_record(study),
    ]
    busier = standing.under_higher_demand(plan)
    if busier:
        sentences.append(f"If demand is {standing.HIGHER_DEMAND:.0%} higher, it gives {service(busier)}.")
    return Answer("How sure", sentences)
