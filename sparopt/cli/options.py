"""The arguments and flags that commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def text(help_text: str, metavar: str, panel: str | None = None) -> Any:
    """A flag whose value the library checks, so that "95%" and error messages are the same in both."""
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _target(help_text: str, metavar: str) -> tuple[Any, None]:
    return Annotated[str | None, text(help_text, metavar, "Targets")], None


def _reading(help_text: str, metavar: str, kind: Any = str | None) -> tuple[Any, None]:
    return Annotated[kind, text(help_text, metavar, "Reading the model")], None


ModelPath = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A folder of tables, a workbook, a parts list or a log.")
]
Stock = Annotated[
    Path | None,
    text(
        "A plan (part, site, quantity), or current for today's levels. With --transient, it may be what "
        "phase wrote. Default: what is on hand.",
        "PLAN",
    ),
]
Group = dict[str, tuple[Any, Any]]

TARGETS: Group = {
    "availability": _target("The fleet's availability (LSOA), as 0.95 or 95%.", "A"),
    "site_availability": _target("Every fleet row's availability.", "A"),
    "readiness": _target("The share of each row's systems that must be up...", "R"),
    "confidence": _target("...with this probability.", "C"),
    "backorders": _target("The most backorders, over all removals.", "B"),
    "wait_hours": _target("The longest mean wait for a part.", "W"),
    "fill_rate": _target("The share of removals met from the shelf.", "F"),
    "within": (
        Annotated[
            list[str] | None,
            text("The share of removals met within a time: 4h=90%. Repeatable.", "TIME=F", "Targets"),
        ],
        None,
    ),
    "run_out_risk": _target("The highest chance that a part runs out after its last buy: 5%.", "R"),
    "max_weight": _target("The most that all stock may weigh.", "W"),
    "max_volume": _target("The most room that all stock may take.", "V"),
    "budget": _target("Minimise backorders at this total cost or less: 250000, 250k or 2.5M.", "M"),
    "default_targets": (
        Annotated[
            bool | None,
            typer.Option(
                help="Keep the targets in the model's settings.",
                rich_help_panel="Targets",
                show_default=False,
            ),
        ],
        None,
    ),
}
READING: Group = {
    "column": _reading(
        'Map a header of yours: "Del. time=lead_days", or "@C=price". Repeatable.', "RULE", list[str] | None
    ),
    "systems": _reading("Systems in the fleet, in place of a fleet table.", "N"),
    "hours_per_year": _reading("Operating hours a year of each of them.", "H"),
    "cycles_per_year": _reading("Cycles a year of each of them.", "N"),
    "km_per_year": _reading("Kilometres a year of each of them.", "KM"),
    "decimal": _reading("The decimal mark, where the numbers leave it open.", "point|comma"),
    "encoding": _reading("The text files' encoding, if it is misjudged.", "NAME"),
    "sheet": _reading("The sheet with the parts list.", "NAME"),
    "table": _reading(
        "Add or replace a table: history=movements.csv. Repeat it to merge files.",
        "NAME=FILE[:SHEET]",
        list[str] | None,
    ),
    "set": _reading(
        "Fill a missing column or its blanks: lead_days=30. Repeatable.", "COLUMN=VALUE", list[str] | None
    ),
    "where": _reading(
        'Keep only these rows: "Plant=P100,P200". Repeatable.', "HEADER=VALUES", list[str] | None
    ),
    "issues": _reading(
        'The rows of a log that are demand: "Type=Issue,Sale". Repeatable.', "HEADER=VALUES", list[str] | None
    ),
    "returns": _reading("The rows that take demand back. Repeatable.", "HEADER=VALUES", list[str] | None),
    "unit": _reading(
        "How many of a part are in a unit: BOX=10. Repeatable.", "[PART:]UNIT=N", list[str] | None
    ),
    "header_row": _reading("The row of the header; 0 for none.", "[TABLE=]N", list[str] | None),
    "latest": _reading("Which of numbered columns of demand is the latest.", "first|last"),
    "overlap": _reading("What two logs hold for one day. Default: once.", "once|add"),
    "plants": _reading("Plan an export's plants as sites, or as one store.", "separate|pooled"),
    "hub": _reading("Make this site, old or new, the parent of all other top sites.", "SITE"),
    "erp": _reading("The system that the ERP upload sheet is for.", "sap|maximo"),
    "accept": _reading("Keep the reading that a question doubts. Repeatable.", "CODE", list[str] | None),
    "blanks": _reading("What a blank in a history means. Default: unobserved.", "zero|unobserved"),
    "unpriced": _reading("What to do with a price of 0. Default: free.", "free|skip|median"),
    "per": _reading("The period that a log is summed into. Default: month.", "week|month|quarter"),
    "dates": _reading(
        "Which is first in 05/01/2024, where the dates leave it open.", "day-first|month-first"
    ),
    "as_of": _reading("The day that counts as today, for an override's until and for a last buy.", "DATE"),
}
TREND: Group = {
    "trend": (
        Annotated[
            bool | None, typer.Option(help="Extrapolate a trend in total demand, damped.", show_default=False)
        ],
        None,
    )
}
HISTORY: Group = {
    **TREND,
    "history": (Annotated[bool, typer.Option(help="Update the failure rates from the history table.")], True),
}
RATES: Group = {
    **HISTORY,
    "period": (
        Annotated[
            str | None,
            text("Use the rates, hours and fleet of this period or year of the programme.", "PERIOD"),
        ],
        None,
    ),
}
TRANSIENT: Group = {
    "transient": (
        Annotated[
            bool,
            typer.Option("--transient", help="Let pipelines fill and drain over the programme's periods."),
        ],
        False,
    ),
}
PRACTICES: Group = {
    "cannibalise": (
        Annotated[
            bool | None,
            typer.Option(help="Gather holes on the fewest systems, for readiness.", show_default=False),
        ],
        None,
    ),
    "queues": (
        Annotated[
            bool | None,
            typer.Option(help="Let repairs queue for a part's own repairers.", show_default=False),
        ],
        None,
    ),
    "rush": (
        Annotated[
            bool | None,
            typer.Option(
                help="Rush a unit to a site that is out, or buy one in a hurry.", show_default=False
            ),
        ],
        None,
    ),
}
ENGINE: Group = {
    "evaluator": (
        Annotated[str, typer.Option(help="vari-metric, metric, bop or exact.", metavar="NAME")],
        "vari-metric",
    ),
    "reallocate": (
        Annotated[bool, typer.Option("--reallocate", help="Let stock on hand move between sites.")],
        False,
    ),
    **RATES,
    **PRACTICES,
}


def _money(help_text: str, metavar: str) -> tuple[Any, None]:
    return Annotated[str | None, text(help_text, metavar, "Money")], None


ANNUAL_RATES: Group = {
    "holding_rate": _money("What holding a unit costs a year, as a share of its price: 20%.", "H"),
    "order_cost": _money("What placing one order costs.", "M"),
    "repair_cost": _money("What one repair costs.", "M"),
    "shortage_cost": _money("What one backorder costs for each year that it lasts.", "M"),
}
MOVING: Group = {"move_cost": _money("What moving one owned unit costs, under --reallocate.", "M")}
COSTS = ANNUAL_RATES | MOVING
OBJECTIVE: Group = {
    "objective": (
        Annotated[str, text("Minimise the investment, or the cost of a year.", "investment|annual", "Money")],
        "investment",
    )
}
SOURCING: Group = {
    "choose_supply": (
        Annotated[
            bool,
            typer.Option(
                "--choose-supply",
                help="Choose for each part whether sites buy it directly or through the network.",
                rich_help_panel="Money",
            ),
        ],
        False,
    )
}
SCRATCH: Group = {
    "from_scratch": (
        Annotated[
            bool,
            typer.Option("--from-scratch", help="Plan as if nothing were owned.", rich_help_panel="Money"),
        ],
        False,
    )
}


def _prior(help_text: str, metavar: str) -> tuple[Any, None]:
    return Annotated[str | None, text(help_text, metavar, "Prior")], None


def _switch(help_text: str) -> tuple[Any, None]:
    return Annotated[
        bool | None, typer.Option(help=help_text, rich_help_panel="Prior", show_default=False)
    ], None


PRIOR: Group = {
    "omega": _prior("The prior's mean, as a multiple of the stated rate. Default: 1.", "X"),
    "delta": _prior("Its percentile, as a multiple of the stated rate. Default: 2.", "X"),
    "percentile": _prior("Which percentile that is. Default: 95%.", "P"),
    "anchor": _prior("Whether omega fixes the mean or the mode.", "mean|mode"),
    "calibrate": _switch("Take omega and delta from the history of similar parts."),
    "calibrate_to": _prior("Calibrate on the history up to this period only.", "PERIOD"),
    "min_units": _prior("Calibrate on sites with this many units installed. Default: 100.", "N"),
    "forgetting": _prior("The weight of data a year old. Default: 1 for a stated rate, else fitted.", "F"),
    "per_site": _switch("A rate for each site, in place of one for the fleet."),
    **TREND,
}
SEARCH: Group = {
    "method": (Annotated[str, typer.Option(help="auto, marginal or milp.", metavar="NAME")], "auto"),
    "gap": (
        Annotated[str, typer.Option(help="Stop once proved this close to the best.", metavar="G")],
        "0.01%",
    ),
    "time_limit": (
        Annotated[str | None, text("Return the best plan found in this many seconds.", "S")],
        None,
    ),
}


def _contract(help_text: str, metavar: str) -> tuple[Any, None]:
    return Annotated[str | None, text(help_text, metavar, "Contract")], None


_JUDGED: Group = {"judged": _contract("The period over which the targets are judged.", "month|quarter|year")}
PENALTY: Group = {**_JUDGED, "penalty": _contract("What each period that misses costs.", "M")}
ASSURANCE: Group = {
    **_JUDGED,
    "assurance": _contract("Raise the mean targets until this share of periods meets them.", "P"),
}


def _replanning(help_text: str, metavar: str, kind: Any = str | None) -> tuple[Any, None]:
    return Annotated[kind, text(help_text, metavar, "Re-planning")], None


PREVIOUS: Group = {
    "previous": _replanning(
        "The approved plan, or current. What differs from it is listed.", "PLAN", Path | None
    )
}
CHURN: Group = {
    "change_cost": _replanning("What each change of a level or a lot adds to the objective.", "C"),
    "max_changes": _replanning("The most changes that the plan may make.", "N"),
}
CHANGED_ONLY: Group = {
    "changed_only": (
        Annotated[
            bool,
            typer.Option(
                "--changed-only",
                help="Keep only the changed rows in the ERP upload.",
                rich_help_panel="Re-planning",
            ),
        ],
        False,
    )
}
JSON: Group = {
    "json": (
        Annotated[bool, typer.Option("--json", help="Print one JSON object.", rich_help_panel="Output")],
        False,
    )
}
OUTPUT: Group = {
    "out": (Annotated[Path | None, text("Write the result as .csv or .xlsx.", "FILE", "Output")], None),
    "report": (
        Annotated[Path | None, text("Write a self-contained HTML report.", "FILE.html", "Output")],
        None,
    ),
    **JSON,
}


def with_groups(**groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these groups of flags. It receives each group's values as one dict, by its name."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def gathered(**values: Any) -> None:
            grouped = {name: {flag: values.pop(flag) for flag in group} for name, group in groups.items()}
            command(**values, **grouped)

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = [
            p.replace(kind=keyword)
            for p in inspect.signature(command).parameters.values()
            if p.name not in groups
        ]
        shared = [
            inspect.Parameter(flag, keyword, default=default, annotation=annotation)
            for group in groups.values()
            for flag, (annotation, default) in group.items()
        ]
        gathered.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
        return gathered

    return decorate
