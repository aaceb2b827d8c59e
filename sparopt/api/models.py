"""read: a model from files or DataFrames."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.errors import Findings
from sparopt.model import Model, Origin
from sparopt.network.building import build_network
from sparopt.tables.files.sources import Source
from sparopt.tables.loading import load_tables
from sparopt.tables.rules import Request, Rules, column_rules


@refusing_unknown_keywords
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
    as_of: str | datetime.date | None = None,
    hub: str | None = None,
) -> Model:
    """Read and check a model.

    The keywords that take a mapping also take a list of rules as their flags write them, such as
    `set=["lead_days=30"]`.

    Args:
        source: A folder of tables, a workbook, a single file, a DataFrame of parts, or DataFrames by table
            name.
        columns: Your headers, mapped to the standard ones: `{"Del. time": "lead_days"}`.
        systems: The number of systems, in place of a fleet table.
        hours_per_year: The operating hours a year of each of those systems.
        decimal: The decimal mark, "point" or "comma", where the numbers leave it open.
        encoding: The text files' encoding, if it is misjudged.
        sheet: The sheet that has the parts list.
        table: Files that add or replace a table: `{"history": "movements.csv"}`. A list of files is merged.
        set: Values for a missing column or its blanks: `{"lead_days": 30}`.
        where: The only rows to keep: `{"Plant": ["P100"]}`.
        blanks: What a blank in a history means: "zero", or by default "unobserved".
        unpriced: What to do with a price of 0: "skip", "median", or by default "free".
        per: The period that a log is summed into: "week", "quarter", or by default "month".
        dates: "day-first" or "month-first", where the dates leave it open.
        cycles_per_year: The cycles a year of each of the `systems`.
        km_per_year: The kilometres a year of each of the `systems`.
        issues: The rows of a log that are demand: `{"Type": ["Issue", "Sale"]}`.
        returns: The rows of a log that take demand back.
        header_row: The number of the header's row, or such numbers by table. It is 0 if there is no header.
        unit: How many of a part are in a unit: `{"BOX": 10}`.
        latest: Whether the "first" or the "last" of numbered columns of demand is the latest.
        plants: Whether an export's plants are "separate" sites, or are "pooled" into one store.
        erp: The system that the ERP upload sheet is for: "sap" or "maximo".
        accept: The codes of the questions whose present reading is to be kept.
        overlap: Whether what two logs hold for one day counts "once", as by default, or is to "add" up.
        as_of: The day that counts as today, for each override's `until`, and for a `last_buy` in a model with
            no programme.
        hub: A site, old or new, that is to be the parent of all other top sites.

    Returns:
        The checked model.

    Raises:
        InputError: With every problem that was found. A problem that is a question has `answers`, each with
            the flags that give it.

    Examples:
        >>> parts = pd.DataFrame({"Item": ["seal"], "Each": [4.5], "demand_per_year": [30]})
        >>> sparopt.read(parts, columns={"Item": "part", "Each": "price"}, set={"lead_days": 20})
        <Model: 1 part, 1 site, 0 systems>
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
        "as_of": as_of,
        "hub": hub,
    }
    request = Request(
        column_rules(columns), table, set, where, settings, issues, returns, header_row, unit, accept
    )
    return _read(source, request)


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


def as_model(model: Model | Source) -> Model:
    """The model itself, or what `read` makes of it."""
    return model if isinstance(model, Model) else read(model)
