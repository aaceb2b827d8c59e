"""The kit command."""

from pathlib import Path
from typing import Annotated

import typer

import sparopt
from sparopt.cli.options import (
    OUTPUT,
    RATES,
    READING,
    SCRATCH,
    SEARCH,
    TARGETS,
    Group,
    ModelPath,
    text,
    with_groups,
)
from sparopt.cli.output import Flags, run

_KIT: Group = {
    "confidence": (
        Annotated[str | None, text("The chance that the kit lasts. Without it, the most.", "C", "Targets")],
        None,
    ),
    "readiness": (
        Annotated[
            str,
            typer.Option(help="The share of systems to keep going.", metavar="R", rich_help_panel="Targets"),
        ],
        "100%",
    ),
    "budget": (Annotated[str | None, text("The most that the kit may cost.", "M", "Targets")], None),
    **{name: TARGETS[name] for name in ("max_weight", "max_volume")},
    "site": (Annotated[str | None, text("The site that sails, where several operate systems.", "S")], None),
    "stock": (Annotated[Path | None, text("Judge this kit, in place of finding one.", "PLAN")], None),
    "simulate": (Annotated[str | None, text("Check the kit on this many simulated voyages.", "N")], None),
    "seed": (Annotated[str | None, text("The seed of those voyages; default 0.", "N")], None),
    "write_model": (
        Annotated[Path | None, text("Write the voyage as a model, for frontier, explain and batch.", "PATH")],
        None,
    ),
}


@with_groups(options=_KIT | SEARCH | RATES | SCRATCH, output=OUTPUT, reading=READING)
def kit(
    model: ModelPath,
    days: Annotated[str, text("How long there is no resupply and no repair.", "D")],
    options: Flags,
    output: Flags,
    reading: Flags,
) -> None:
    """Find the cheapest spares for a voyage or a deployment."""
    run(model, reading, output, lambda read: sparopt.kit(read, days=days, **options), searches=True)
