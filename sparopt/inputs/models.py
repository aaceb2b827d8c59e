"""A model under a question's practices and cost rates, or with its plants pooled."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace

from sparopt.demand.rates import rebuilt
from sparopt.errors import InputError, Weight, by_weight, noted, some
from sparopt.inputs.question import Practices, Question
from sparopt.model import Model, network_of, origin_of, with_network
from sparopt.tables.schema import ONLY_SITE
from sparopt.tables.settings import with_settings


def as_asked(model: Model, question: Question) -> Model:
    """The model with the question's practices and cost rates written over its settings."""
    return with_rates(with_practices(model, question.practices), question.costs.rates)


def with_practices(model: Model, practices: Practices) -> Model:
    """The model with these practices. One that is None stays as the settings have it."""
    if practices == Practices():
        return model
    network = network_of(model)
    settings = with_settings(network.given["settings"], **asdict(practices))
    try:
        return with_network(model, rebuilt(network, {**network.given, "settings": settings}, []))
    except InputError as error:
        raise InputError(*error.problems, warnings=network.warnings) from None


def with_rates(model: Model, rates: Mapping[str, float]) -> Model:
    """The model with these cost rates in its settings. A part's own cell still wins over them."""
    if not rates:
        return model
    network = network_of(model)
    table = with_settings(network.given["settings"], **rates)
    changed = replace(
        network,
        settings=replace(network.settings, numbers={**network.settings.numbers, **rates}),
        tables={**network.tables, "settings": table},
        given={**network.given, "settings": table},
    )
    return with_network(model, changed)


def pooled(model: Model, why: str) -> Model:
    """A model of an export's plants, read again as one site. Any other model stays as it is."""
    read_pooled = origin_of(model).read_pooled
    if read_pooled is None:
        return model
    whole = read_pooled()
    plants = list(network_of(model).sites.names)
    text = f"the plants {some(plants)} are pooled into one site, as {why}"
    warnings = by_weight([noted("pooled", text, Weight.CHANGES_ANSWER, sites=plants), *whole.warnings])
    return with_network(whole, replace(network_of(whole), warnings=warnings))


def pooled_if_named(model: Model, sites: Collection[str], why: str) -> Model:
    """Pool an export's plants if `sites` has the name of the one site that they make up together."""
    if ONLY_SITE in sites and ONLY_SITE not in network_of(model).sites.names:
        return pooled(model, why)
    return model
