"""The cost rates that a call gives, over those in the model's settings."""

from dataclasses import replace

from sparopt.errors import Findings
from sparopt.model import Model, network_of, with_network
from sparopt.tables.settings import COST_KINDS, Settings, with_overrides, with_settings

OBJECTIVES = ("investment", "annual")


def read_rates(**given: object) -> dict[str, float]:
    findings = Findings()
    rates = with_overrides(Settings(), given, COST_KINDS, findings)
    findings.raise_errors()
    return rates


def with_rates(model: Model, **given: object) -> Model:
    """A rate that is None stays as the settings have it. A part's own cell wins over both."""
    if not (rates := read_rates(**given)):
        return model
    network = network_of(model)
    table = {"settings": with_settings(network.given["settings"], **rates)}
    settings = replace(network.settings, numbers=network.settings.numbers | rates)
    tables, read = {**network.tables, **table}, {**network.given, **table}
    return with_network(model, replace(network, settings=settings, tables=tables, given=read))
