"""The batch command."""

from pathlib import Path
from typing import Annotated

import typer

import sparopt
from sparopt.cli.interrupts import tidy_interrupts
from sparopt.cli.options import (
    ASSURANCE,
    COSTS,
    ENGINE,
    JSON,
    OBJECTIVE,
    READING,
    SCRATCH,
    SEARCH,
    SOURCING,
    TARGETS,
    TRANSIENT,
    Group,
    text,
    with_groups,
)
from sparopt.cli.output import Flags, reading_options, show
from sparopt.cli.phasing import OVER_YEARS, PANEL
from sparopt.cli.progress import progress
from sparopt.errors import refusal

_PHASE: Group = {
    "phase": (
        Annotated[bool, typer.Option("--phase", help="Run phase in place of solve.", rich_help_panel=PANEL)],
        False,
    )
}


def _grid(rules: list[str]) -> dict[str, list[str]]:
    grid: dict[str, list[str]] = {}
    for rule in rules:
        name, _, values = rule.partition("=")
        if not name or not values:
            reason = f'"{rule}" should read like availability=0.9,0.95'
            raise refusal("bad-sweep", f"--sweep: {reason}", name=name, reason=reason)
        grid.setdefault(name.strip(), []).extend(values.split(","))
    return grid


@with_groups(
    solving=TARGETS
    | ASSURANCE
    | SEARCH
    | ENGINE
    | OBJECTIVE
    | SOURCING
    | COSTS
    | SCRATCH
    | _PHASE
    | OVER_YEARS
    | TRANSIENT,
    output=JSON,
    reading=READING,
)
def batch(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="One model or many.")],
    out: Annotated[Path, text("The folder for the plans, summary.csv and report.html.", "DIR")],
    solving: Flags,
    output: Flags,
    reading: Flags,
    scenarios: Annotated[Path | None, text("A table of what-ifs.", "FILE")] = None,
    sweep: Annotated[
        list[str] | None, text("A grid: availability=0.9,0.95. Repeatable.", "NAME=VALUES")
    ] = None,
    shared: Annotated[bool, typer.Option("--shared", help="Split --budget across the fleets.")] = False,
    jobs: Annotated[str | None, text("Local processes. Default: one for each core.", "N")] = None,
    scheduler: Annotated[str | None, text("Run on this trusted dask.distributed cluster.", "ADDRESS")] = None,
) -> None:
    """Solve many fleets and what-ifs. Run again, it skips the jobs that are done."""
    where: Flags = {"out": out, "jobs": jobs, "scheduler": scheduler, "reading": reading_options(reading)}
    with progress(), tidy_interrupts():
        result = sparopt.batch(
            models, scenarios=scenarios, sweep=_grid(sweep or []), shared=shared, **where, **solving
        )
    show(result, output["json"])
    raise typer.Exit(result.exit_code)
