"""Reading a model."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sparopt.errors import Findings, InputError, Weight, by_weight, noted, some
from sparopt.model import Model, Origin, network_of, origin_of, with_network
from sparopt.network.building import build_network
from sparopt.tables.files.sources import Source
from sparopt.tables.loading import load_tables
from sparopt.tables.rules import Request, Rules, column_rules
from sparopt.tables.schema import ONLY_SITE
from sparopt.tables.settings import with_settings


def read(
    source: Source,
    *,
    columns: Rules | None = None,
    systems: int | None = None,
    hours_per_year: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    table: Rules | None = None,
    set: Rules | None = None,
    where: Rules | None = None,
    blanks: str | None = None,
    unpriced: str | None = None,
    per: str | None = None,
    dates: str | None = None,
    cycles_per_year: float | None = None,
    km_per_year: float | None = None,
    issues: Rules | None = None,
    returns: Rules | None = None,
    header_row: int | Rules | None = None,
    unit: Rules | None = None,
    latest: str | None = None,
    plants: str | None = None,
    erp: str | None = None,
    accept: str | Sequence[str] | None = None,
    overlap: str | None = None,
) -> Model:
    """Read and check a model: a folder, a workbook, a single file, a DataFrame, or DataFrames by table name.

    `columns` maps your headers to the standard ones, as in {"Del. time": "lead_days"}. `systems` and
    `hours_per_year` stand in for a fleet table. `table`, `set` and `where` each take a mapping, such as
    {"history": "movements.csv"}, {"lead_days": 30} or {"Plant": ["P100"]}. So do `issues`, `returns`
    and `unit`. All of these also take rules as the flags write them, and `table` a list of files for one
    table. The others take what their flags do.

    Raises InputError with every problem found. A problem that is a question has `answers`, each with the
    flags that give it.
    """
    settings = {
        "systems": systems,
        "hours_per_year": hours_per_year,
        "cycles_per_year": cycles_per_year,
        "km_per_year": km_per_year,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "blanks": blanks,
        "unpriced": unpriced,
        "per": per,
        "dates": dates,
        "latest": latest,
        "plants": plants,
        "erp": erp,
        "overlap": overlap,
    }
    rules: dict[str, Any] = {
        "issues": issues,
        "returns": returns,
        "header_row": header_row,
        "unit": unit,
        "accept": accept,
    }
    return _read(source, Request(column_rules(columns), table, set, where, settings, **rules))


def _read(source: Source, request: Request) -> Model:
    findings = Findings()
    loaded = load_tables(source, request, findings)
    network = build_network(loaded.tables, findings, loaded.whole)
    sites = loaded.tables["sites"]
    sites_are_plants = len(sites) and not sites.readings and not loaded.tables["parts"].instructions.plants
    read_pooled = None
    if sites_are_plants:
        pooling = replace(request, settings={**request.settings, "plants": "pooled"})
        read_pooled = partial(_read, source, pooling)
    return Model(network, Origin(loaded.files, findings.account, read_pooled))


def as_model(model: Model | Source, cannibalise: bool | None = None, queues: bool | None = None) -> Model:
    """A switch that is None stays as the model's settings have it."""
    model = model if isinstance(model, Model) else read(model)
    if cannibalise is None and queues is None:
        return model
    from sparopt.demand.rates import rebuilt

    network = network_of(model)
    settings = with_settings(network.given["settings"], cannibalise=cannibalise, queues=queues)
    try:
        return with_network(model, rebuilt(network, {**network.given, "settings": settings}, []))
    except InputError as error:
        raise InputError(*error.problems, warnings=network.warnings) from None


def pooled(model: Model, why: str) -> Model:
    """A model of an export's plants, read again as one site. Any other stays as it is."""
    read_pooled = origin_of(model).read_pooled
    if read_pooled is None:
        return model
    whole, plants = read_pooled(), list(network_of(model).sites.names)
    text = f"the plants {some(plants)} are pooled into one site, as {why}"
    warnings = by_weight([noted("pooled", text, Weight.CHANGES_ANSWER, sites=plants), *whole.warnings])
    return with_network(whole, replace(network_of(whole), warnings=warnings))


def pooled_if_named(model: Model, sites: Collection[str], why: str) -> Model:
    """The one site that an export's plants make up has a name. Whatever uses that name pools them."""
    return (
        pooled(model, why) if ONLY_SITE in sites and ONLY_SITE not in network_of(model).sites.names else model
    )
