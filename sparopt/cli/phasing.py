"""The phase command."""

from typing import Annotated

import typer

import sparopt
from sparopt.cli.options import (
    ENGINE,
    HISTORY,
    OUTPUT,
    PRACTICES,
    READING,
    SCRATCH,
    SEARCH,
    TARGETS,
    TRANSIENT,
    Group,
    ModelPath,
    text,
    with_groups,
)
from sparopt.cli.output import Flags, run

PANEL = "Buying over years"
OVER_YEARS: Group = {
    "discount_rate": (Annotated[str | None, text("A year, as 0.08 or 8%. Default: 0.", "R", PANEL)], None),
    "budgets": (
        Annotated[
            str | None,
            text("Minimise backorders with this much for each period: 2.5M,400k,400k.", "A,B,...", PANEL),
        ],
        None,
    ),
}
# Taken only so that the library can say why they do not apply.
_REFUSED: Group = {
    "budget": (Annotated[str | None, typer.Option(hidden=True)], None),
    "reallocate": (Annotated[bool, typer.Option("--reallocate", hidden=True)], False),
}
_ENGINE: Group = {"evaluator": ENGINE["evaluator"], **HISTORY, **PRACTICES, **SCRATCH, **TRANSIENT}


@with_groups(options=OVER_YEARS | TARGETS | SEARCH | _ENGINE | _REFUSED, output=OUTPUT, reading=READING)
def phase(model: ModelPath, options: Flags, output: Flags, reading: Flags) -> None:
    """Find what to buy in each period of the programme, as the fleet changes."""
    run(model, reading, output, lambda read: sparopt.phase(read, **options), searches=True)
