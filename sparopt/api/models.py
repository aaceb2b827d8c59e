"""Reading a model."""

from sparopt.errors import Findings, InputError
from sparopt.network.model import Model, build_network
from sparopt.tables.files.sources import Source
from sparopt.tables.loading import Request, load_tables
from sparopt.tables.rules import Rules, column_rules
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
) -> Model:
    """Read and check a model: a folder, a workbook, a single file, a DataFrame, or DataFrames by table name.

    `columns` maps your headers to the standard ones, as in {"Del. time": "lead_days"}. `systems` and
    `hours_per_year` stand in for a fleet table. `table`, `set` and `where` each take a mapping, such as
    {"history": "movements.csv"}, {"lead_days": 30} or {"Plant": ["P100"]}. All four also take rules as the
    flags write them. The others take what their flags do. Raises InputError with every problem found.
    """
    findings = Findings()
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
    }
    loaded = load_tables(source, Request(column_rules(columns), table, set, where, settings), findings)
    return Model(build_network(loaded.tables, findings, loaded.whole), loaded.files)


def as_model(model: Model | Source, cannibalise: bool | None = None, queues: bool | None = None) -> Model:
    """A switch that is None stays as the model's settings have it."""
    model = model if isinstance(model, Model) else read(model)
    if cannibalise is None and queues is None:
        return model
    from sparopt.demand.rates import rebuilt

    network = model._network
    settings = with_settings(network.given["settings"], cannibalise=cannibalise, queues=queues)
    try:
        return Model(rebuilt(network, {**network.given, "settings": settings}, []), model._files)
    except InputError as error:
        raise InputError(*error.problems, warnings=network.warnings) from None
