"""protect: stock part by part."""

from pathlib import Path
from typing import Unpack, get_args

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.errors import require_choice
from sparopt.inputs.question import PriorKeywords, Question
from sparopt.inputs.values import conflict, number, optional_number
from sparopt.literals import DemandLaw, Number, ProtectionRule
from sparopt.model import Model, files_of
from sparopt.reporting.demand import ProtectionView
from sparopt.results.demand import ProtectionFigures
from sparopt.studies.protection import Rule, no_stockout_level, study_protection
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


class Protection(Outcome):
    """The stock of each part at each site, chosen on its own.

    Attributes:
        rule: The rule that was used: "service" or "no_stockout".
        demand: The law that demand was taken to follow.
        stock: The part, site and quantity, the probability that this reaches as `service`, and the mean
            demand that it covers as `pipeline`.
        cost: The price of all that stock.

    Examples:
        >>> protection = sparopt.protect("models/aronis-circuit-packs", service=0.95)
        >>> protection.rule, protection.demand
        ('service', 'gamma-poisson')
    """

    def __init__(self, figures: ProtectionFigures, files: tuple[Path, ...]) -> None:
        super().__init__(ProtectionView(figures), figures.warnings, files)
        self.rule: ProtectionRule = figures.rule
        self.demand: DemandLaw = figures.demand
        self.stock: pd.DataFrame = figures.stock
        self.cost: float = figures.cost


@refusing_unknown_keywords
def protect(
    model: Model | Source,
    *,
    service: Number | None = None,
    no_stockout: Number | None = None,
    availability: Number | None = None,
    years: Number | None = None,
    demand: DemandLaw = "gamma-poisson",
    history: bool = True,
    period: int | str | None = None,
    queues: bool | None = None,
    **prior: Unpack[PriorKeywords],
) -> Protection:
    """Stock each part at each site on its own. Give one of `service`, `no_stockout` and `availability`.

    Args:
        model: A `Model`, or anything that `read` takes.
        service: Hold the least S with P(X < S) at this level, where X is the demand in the resupply time
            (Aronis).
        no_stockout: Hold the least s with P(X <= s) at this level, where X is all demand in `years` (Neves).
        availability: An availability, which Neves's table turns into a `no_stockout`.
        years: How long the stock must last under `no_stockout`. By default it is the model's horizon.
        demand: "gamma-poisson" allows for the doubt in each rate, "poisson" takes its mean, and
            "upper-limit" takes its 95% upper limit.
        history: Update the failure rates from the history table.
        period: Use the rates, hours and fleet of this period or year of the programme.
        queues: Under `service`, let repairs queue for a part's own repairers. None leaves it to the settings.
        **prior: The shape of the prior, such as `omega=1.5`. `PriorKeywords` lists the keywords.

    Returns:
        The stock, with the probability that each quantity reaches.

    Raises:
        InputError: If the model or an option is wrong.

    Examples:
        >>> stock = sparopt.protect("models/aronis-circuit-packs", service=0.95).stock
        >>> bool((stock["service"] >= 0.95).all())
        True
    """
    if [service, no_stockout, availability].count(None) != 2:
        text = "give one of --service, --no-stockout and --availability"
        raise conflict(text, "service", "no_stockout", "availability")
    require_choice("demand", demand, get_args(DemandLaw))
    if demand == "upper-limit" and not history:
        raise conflict("--demand upper-limit needs the history; leave out --no-history", "demand", "history")
    if service is not None:
        if years is not None:
            raise conflict("--years goes with --no-stockout or --availability", "years", "service")
        rule = Rule("service", number("service", service, Kind.FRACTION), demand)
    else:
        if queues is not None:
            raise conflict("--queues goes with --service, as no repair counts over a lifetime", "queues")
        level = no_stockout_level(no_stockout, availability)
        rule = Rule("no_stockout", level, demand, optional_number("years", years, Kind.POSITIVE))
    question = Question.of(history=history, period=period, queues=queues)
    model = as_model(model)
    return Protection(study_protection(model, question, rule, prior), files_of(model))
