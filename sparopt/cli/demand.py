"""The commands that model demand."""

from pathlib import Path
from typing import Annotated

import typer

import sparopt
from sparopt.cli.interrupts import tidy_interrupts
from sparopt.cli.options import (
    HISTORY,
    OUTPUT,
    PRACTICES,
    PRIOR,
    RATES,
    READING,
    ModelPath,
    text,
    with_groups,
)
from sparopt.cli.output import Flags, run

NoStockout = Annotated[str | None, text("The chance that the buy lasts: P(X <= s).", "P")]
Availability = Annotated[str | None, text("An availability, for that chance by Neves's table.", "A")]


@with_groups(prior=PRIOR, output=OUTPUT, reading=READING)
def estimate(
    model: ModelPath,
    prior: Flags,
    output: Flags,
    reading: Flags,
    write_model: Annotated[
        Path | None, text("Write the updated tables to a new folder or workbook.", "PATH")
    ] = None,
) -> None:
    """Estimate failure rates from a prior and the history."""

    def work(read: "sparopt.Model") -> "sparopt.Estimate":
        estimated = sparopt.estimate(read, **prior)
        if write_model:
            with tidy_interrupts():
                estimated.write_model(write_model)
        return estimated

    run(model, reading, output | {"write_model": write_model}, work)


@with_groups(rates=RATES | PRIOR | {"queues": PRACTICES["queues"]}, output=OUTPUT, reading=READING)
def protect(
    model: ModelPath,
    rates: Flags,
    output: Flags,
    reading: Flags,
    service: Annotated[str | None, text("The chance of a unit on the shelf: P(X < S).", "P")] = None,
    no_stockout: NoStockout = None,
    availability: Availability = None,
    years: Annotated[str | None, text("How long the buy must last.", "T")] = None,
    demand: Annotated[
        str, typer.Option(help="gamma-poisson, poisson or upper-limit.", metavar="NAME")
    ] = "gamma-poisson",
) -> None:
    """Stock each part on its own, to a service level or for a lifetime."""
    levels: Flags = {
        "service": service,
        "no_stockout": no_stockout,
        "availability": availability,
        "years": years,
        "demand": demand,
    }
    run(model, reading, output, lambda read: sparopt.protect(read, **levels, **rates))


@with_groups(rates=HISTORY, output=OUTPUT, reading=READING)
def schedule(
    model: ModelPath,
    risk: Annotated[str, text("The chance of running out that is accepted.", "R")],
    rates: Flags,
    output: Flags,
    reading: Flags,
    periods: Annotated[str | None, text("How many periods. Default: the programme's, or 36.", "N")] = None,
) -> None:
    """Stock by month, under reliability growth and a limited repair shop."""
    run(model, reading, output, lambda read: sparopt.schedule(read, risk=risk, periods=periods, **rates))


@with_groups(output=OUTPUT, reading=READING)
def forecast(
    model: ModelPath,
    output: Flags,
    reading: Flags,
    ahead: Annotated[str, typer.Option(help="The periods to forecast, in one total.", metavar="N")] = "6",
    holdout: Annotated[str | None, text("The last periods, on which the methods are compared.", "N")] = None,
    no_stockout: NoStockout = None,
    availability: Availability = None,
    alpha: Annotated[str | None, text("SAGA's smoothing of the level, in place of its choice.", "X")] = None,
    beta: Annotated[str | None, text("SAGA's smoothing of the trend.", "X")] = None,
) -> None:
    """Forecast consumption by the SAGA and Poisson methods."""
    given: Flags = {
        "holdout": holdout,
        "no_stockout": no_stockout,
        "availability": availability,
        "alpha": alpha,
        "beta": beta,
    }
    run(model, reading, output, lambda read: sparopt.forecast(read, ahead=ahead, **given))
