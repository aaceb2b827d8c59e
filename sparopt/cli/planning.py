"""The commands that make and judge plans."""

from pathlib import Path
from typing import Annotated

import typer

import sparopt
from sparopt.cli.interrupts import tidy_interrupts
from sparopt.cli.options import (
    ASSURANCE,
    CHANGED_ONLY,
    CHURN,
    COSTS,
    ENGINE,
    JSON,
    OBJECTIVE,
    OUTPUT,
    PREVIOUS,
    READING,
    SCRATCH,
    SEARCH,
    SOURCING,
    TARGETS,
    TRANSIENT,
    ModelPath,
    Stock,
    text,
    with_groups,
)
from sparopt.cli.output import Flags, run
from sparopt.cli.progress import progress
from sparopt.errors import typed

Start = Annotated[Path | None, text("A plan near the answer, to search from.", "PLAN")]

_RISK = {"run_out_risk": TARGETS["run_out_risk"]}


@with_groups(
    targets=TARGETS | ASSURANCE,
    search=SEARCH,
    engine=ENGINE | OBJECTIVE | SOURCING | COSTS | SCRATCH | PREVIOUS | CHURN | CHANGED_ONLY,
    output=OUTPUT,
    reading=READING,
)
def solve(
    model: ModelPath,
    targets: Flags,
    search: Flags,
    engine: Flags,
    output: Flags,
    reading: Flags,
    start: Start = None,
) -> None:
    """Find the cheapest stock, to buy or a year, that meets the targets; or the best within a budget."""
    run(
        model,
        reading,
        output,
        lambda read: sparopt.solve(read, start=start, **targets, **search, **engine),
        plans=True,
        searches=True,
    )


@with_groups(
    engine=ENGINE | TRANSIENT | _RISK | COSTS | PREVIOUS | CHANGED_ONLY, output=OUTPUT, reading=READING
)
def evaluate(
    model: ModelPath,
    engine: Flags,
    output: Flags,
    reading: Flags,
    stock: Stock = None,
    readiness: Annotated[str | None, text("Give the chance that this share of systems is up.", "R")] = None,
    within: Annotated[
        list[str] | None, text("Give the share of requests met within this time: 4h. Repeatable.", "TIME")
    ] = None,
) -> None:
    """Work out the cost and availability of a plan."""
    run(
        model,
        reading,
        output,
        lambda read: sparopt.evaluate(read, stock, readiness=readiness, within=within, **engine),
        plans=True,
    )


@with_groups(engine=ENGINE | _RISK | COSTS | SCRATCH, output=OUTPUT, reading=READING)
def frontier(
    model: ModelPath,
    engine: Flags,
    output: Flags,
    reading: Flags,
    up_to: Annotated[str | None, text("Stop at this availability.", "AVAILABILITY")] = None,
) -> None:
    """Trace the best availability at each cost."""
    run(model, reading, output, lambda read: sparopt.frontier(read, up_to=up_to, **engine), searches=True)


@with_groups(
    engine=TARGETS | ASSURANCE | SEARCH | ENGINE | OBJECTIVE | SOURCING | COSTS | SCRATCH | PREVIOUS | CHURN,
    output=OUTPUT,
    reading=READING,
)
def explain(
    model: ModelPath,
    part: Annotated[str, typer.Argument(help="The part's identifier.")],
    engine: Flags,
    output: Flags,
    reading: Flags,
    stock: Annotated[
        Path | None,
        text("A plan, or current. Default: the best for the targets, or what is on hand.", "PLAN"),
    ] = None,
    start: Start = None,
) -> None:
    """Show why a plan holds this many of a part, and there."""
    run(
        model,
        reading,
        output,
        lambda read: sparopt.explain(read, part, stock, start=start, **engine),
        searches=True,
    )


@with_groups(output=JSON, reading=READING)
def check(
    model: ModelPath,
    output: Flags,
    reading: Flags,
    write_model: Annotated[
        Path | None, text("Write the clean tables to a new folder or workbook.", "PATH")
    ] = None,
) -> None:
    """Check a model, and show how each column was read."""

    def work(read: "sparopt.Model") -> "sparopt.Check":
        checked = sparopt.check(read)
        if write_model:
            with tidy_interrupts():
                checked.write_model(write_model)
        return checked

    run(model, reading, output | {"write_model": write_model}, work)


def init(path: Annotated[Path, typer.Argument(help="A new folder, or a name ending in .xlsx.")]) -> None:
    """Write a small working model to edit."""
    with tidy_interrupts():
        sparopt.init(path)
    print(f"Wrote {path}. Next: sparopt solve {typed(str(path))}")


def warm() -> None:
    """Compile the usual kernels now, for an image or a cluster's workers."""
    with progress():
        home = sparopt.warm()
    print(f"The kernels are compiled, in {home}.")
