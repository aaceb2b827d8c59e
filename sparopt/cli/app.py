"""The list of commands."""

from typing import Annotated

import typer

import sparopt
from sparopt.cli import batch, checking, demand, kits, levers, phasing, planning, serving

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"sparopt {sparopt.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Which spare parts to buy, how many and where, with a proved optimality gap."""


_COMMANDS = {
    "Plan": (
        serving.serve,
        planning.init,
        planning.check,
        planning.solve,
        planning.evaluate,
        planning.frontier,
        planning.explain,
        levers.levers,
        kits.kit,
        phasing.phase,
    ),
    "Many at once": (batch.batch, planning.warm),
    "Check the promise": (checking.simulate, checking.backtest),
    "Model demand": (demand.estimate, demand.protect, demand.schedule, demand.forecast),
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
