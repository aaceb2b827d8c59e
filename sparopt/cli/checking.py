"""The commands that check a plan's promise."""

from pathlib import Path
from typing import Annotated

import typer

import sparopt
from sparopt.cli.options import (
    ASSURANCE,
    CHURN,
    COSTS,
    ENGINE,
    MOVING,
    OBJECTIVE,
    OUTPUT,
    PENALTY,
    PRACTICES,
    READING,
    SCRATCH,
    SEARCH,
    TARGETS,
    TRANSIENT,
    TREND,
    Group,
    ModelPath,
    Stock,
    text,
    with_groups,
)
from sparopt.cli.output import Flags, run

_SEED: Group = {
    "seed": (Annotated[str, typer.Option(help="The seed of the random numbers.", metavar="N")], "0")
}
_DESIGN: Group = {
    **_SEED,
    "precision": (
        Annotated[str, typer.Option(help="Run until backorders are known this well.", metavar="P")],
        "1%",
    ),
    "replications": (Annotated[str | None, text("Make this many runs instead.", "N")], None),
    "years": (Annotated[str | None, text("The length of each run.", "T")], None),
    "warm_up_years": (Annotated[str | None, text("The time before each run is counted.", "T")], None),
    "times": (
        Annotated[str, typer.Option(help="constant, exponential or lognormal.", metavar="NAME")],
        "constant",
    ),
    "time_cv": (Annotated[str, typer.Option(help="The spread of lognormal times.", metavar="CV")], "0.5"),
    "repairers": (Annotated[str | None, text("Units of one part that a site repairs at once.", "N")], None),
    "stop_when_down": (
        Annotated[bool, typer.Option("--stop-when-down", help="A down system does not fail.")],
        False,
    ),
}


@with_groups(design=_DESIGN | TARGETS | PENALTY | ENGINE | TRANSIENT | MOVING, output=OUTPUT, reading=READING)
def simulate(model: ModelPath, design: Flags, output: Flags, reading: Flags, stock: Stock = None) -> None:
    """Check a plan by simulating the real process."""
    run(model, reading, output, lambda read: sparopt.simulate(read, stock, **design))


# A back-test always counts the history, and makes its own periods.
_REPLAYING: Group = {
    "evaluator": (Annotated[str, typer.Option(help="vari-metric or metric.", metavar="NAME")], "vari-metric"),
    "reallocate": ENGINE["reallocate"],
    **_SEED,
    **TREND,
    **PRACTICES,
}
_REVISING: Group = {
    "every": (
        Annotated[str | None, text("Plan again after each N replayed periods.", "N", "Re-planning")],
        None,
    ),
    **CHURN,
}


@with_groups(
    search=TARGETS | ASSURANCE | SEARCH | _REPLAYING | _REVISING | OBJECTIVE | COSTS | SCRATCH,
    output=OUTPUT,
    reading=READING,
)
def backtest(
    model: ModelPath,
    holdout: Annotated[str, text("How many of the last periods to replay.", "N")],
    search: Flags,
    output: Flags,
    reading: Flags,
    folds: Annotated[str, typer.Option(help="Repeat it, one holdout earlier each time.", metavar="N")] = "1",
    stock: Annotated[Path | None, text("Replay this plan, or current for today's levels.", "PLAN")] = None,
) -> None:
    """Plan on the early history, and replay the rest."""
    run(
        model,
        reading,
        output,
        lambda read: sparopt.backtest(read, holdout=holdout, folds=folds, stock=stock, **search),
    )
