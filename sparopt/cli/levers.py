"""The command that ranks what to fix."""

from typing import Annotated

import typer

import sparopt
from sparopt.cli.options import (
    ASSURANCE,
    CHURN,
    COSTS,
    ENGINE,
    OBJECTIVE,
    OUTPUT,
    PREVIOUS,
    READING,
    SCRATCH,
    SEARCH,
    SOURCING,
    TARGETS,
    ModelPath,
    with_groups,
)
from sparopt.cli.output import Flags, run
from sparopt.cli.planning import Start


@with_groups(
    engine=TARGETS | ASSURANCE | SEARCH | ENGINE | OBJECTIVE | SOURCING | COSTS | SCRATCH | PREVIOUS | CHURN,
    output=OUTPUT,
    reading=READING,
)
def levers(
    model: ModelPath,
    engine: Flags,
    output: Flags,
    reading: Flags,
    by: Annotated[str, typer.Option(help="How much each time or rate is cut.", metavar="SHARE")] = "10%",
    start: Start = None,
) -> None:
    """Rank what to fix in place of buying stock: repair, lead and transit times, and failure rates."""
    run(model, reading, output, lambda read: sparopt.levers(read, by, start=start, **engine), searches=True)
