"""kit: the spares for some days with no resupply and no repair."""

from pathlib import Path

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome, PathName
from sparopt.api.result import Stock, plan_source
from sparopt.inputs.question import Question
from sparopt.inputs.saving import save
from sparopt.inputs.values import number, optional_whole_number
from sparopt.literals import KitObjective, Method, Number, Status
from sparopt.model import Model, network_of
from sparopt.reporting.kit import KitView
from sparopt.results.kit import KitFigures
from sparopt.results.plan import Cost
from sparopt.studies.kits import Voyage, check_kit_question, study_kit, voyage_as_model
from sparopt.tables.files.sources import Source
from sparopt.tables.files.writing import check_model_output
from sparopt.tables.schema import Kind


class Kit(Outcome):
    """The spares for one voyage, and the chance that they last. A figure that does not apply is None.

    Attributes:
        status: "optimal" if the kit is proved within the gap that was asked for, "feasible" if it only
            meets the targets, and "evaluated" if it was given.
        objective: "cost" if the cheapest kit was searched for, and "confidence" if the surest was.
        bound: No kit that is as sure costs less than this or, for "confidence", none within the limits is
            surer.
        gap: The most, as a share, by which another kit could be better.
        confidence: The chance that enough systems keep going for the whole voyage.
        days: The length of the voyage.
        site: The site that sails.
        cost: What the kit costs.
        weight: The weight of the kit.
        volume: The volume of the kit.
        plan: All that the kit holds: part, site and quantity.
        buy: What to buy of each part, dearest first.
        stock: Each part's quantity, mean_demand, mean_short and confidence_alone.
        groups: The confidence of each type of system.
        simulated_confidence: The share of the simulated voyages in which the kit lasted.
        simulated_confidence_ci: The 95% interval of that share.

    Examples:
        >>> spares = sparopt.kit("models/ship-kit", days=10, confidence=0.9)
        >>> spares.objective, spares.days
        ('cost', 10.0)
    """

    def __init__(self, figures: KitFigures, model_name: str = "") -> None:
        plan = figures.plan
        super().__init__(KitView(figures), figures.warnings, plan.background.files, model_name)
        self.status: Status = figures.status
        self.objective: KitObjective | None = figures.objective
        self.bound: float | None = figures.bound
        self.gap: float | None = figures.gap
        self.confidence: float = figures.confidence
        self.days: float = figures.days
        self.site: str = figures.site
        self.cost: Cost = plan.cost
        self.weight: float | None = plan.weight
        self.volume: float | None = plan.volume
        self.plan: pd.DataFrame = plan.plan_table
        self.buy: pd.DataFrame = plan.buy
        self.stock: pd.DataFrame = figures.stock
        self.groups: pd.DataFrame = figures.groups
        self.simulated_confidence: float | None = figures.simulated_confidence
        self.simulated_confidence_ci: tuple[float, float] | None = figures.simulated_confidence_ci


@refusing_unknown_keywords
def kit(
    model: Model | Source,
    *,
    days: Number,
    confidence: Number | None = None,
    readiness: Number = 1.0,
    site: str | None = None,
    budget: Number | None = None,
    max_weight: Number | None = None,
    max_volume: Number | None = None,
    stock: Stock | Kit = None,
    simulate: Number | None = None,
    seed: Number | None = None,
    method: Method = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    from_scratch: bool = False,
    write_model: PathName | None = None,
) -> Kit:
    """Find the cheapest spares that keep a site's systems going with no resupply and no repair.

    Parts are taken from the systems that are down. Without a `confidence`, it finds the surest kit within
    the limits.

    Args:
        model: A `Model`, or anything that `read` takes.
        days: How long there is no resupply and no repair.
        confidence: The least chance that the kit lasts.
        readiness: The share of the systems that must be kept going.
        site: The site that sails, where several sites operate systems.
        budget: The most that the kit may cost.
        max_weight: The most that the kit may weigh.
        max_volume: The most room that the kit may take.
        stock: A kit or a plan to judge, in place of finding one.
        simulate: Check the kit on this many simulated voyages.
        seed: The seed of those voyages. The default is 0.
        method: How the best plan is searched for: "auto", "marginal" or "milp".
        gap: Stop once the plan is proved to be within this share of the best.
        time_limit: Return the best plan so far after this many seconds of search.
        history: Update the failure rates from the history table.
        period: Use the rates, hours and fleet of this period or year of the programme.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        from_scratch: Plan as if nothing were owned.
        write_model: Save the voyage as a model, in this new folder or workbook.

    Returns:
        The kit with its confidence, its bound and its gap.

    Raises:
        InputError: If the model or an option is wrong.
        UnreachableError: If it is proved that no plan meets the targets.
        NoPlanError: If no plan was found, though none was ruled out.

    Examples:
        >>> sparopt.kit("models/ship-kit", days=10, confidence=0.9).confidence >= 0.9
        True
    """
    question = Question.of(
        method=method,
        gap=gap,
        time_limit=time_limit,
        history=history,
        period=period,
        trend=trend,
        from_scratch=from_scratch,
        confidence=confidence,
        budget=budget,
        max_weight=max_weight,
        max_volume=max_volume,
    )
    voyage = Voyage(
        days=number("days", days, Kind.POSITIVE),
        readiness=number("readiness", readiness, Kind.FRACTION),
        site=None if site is None else str(site).strip(),
        simulated=optional_whole_number("simulate", simulate),
        seed=optional_whole_number("seed", seed),
    )
    given = stock.plan if isinstance(stock, Kit) else plan_source(stock)
    check_kit_question(question, given)
    if write_model is not None:
        check_model_output(Path(write_model))
    model = as_model(model)
    figures = study_kit(model, question, voyage, given)
    if write_model is not None:
        save(voyage_as_model(figures, question, voyage), Path(write_model))
    return Kit(figures, network_of(model).settings.texts.get("name", ""))
