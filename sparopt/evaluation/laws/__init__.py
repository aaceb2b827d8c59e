"""The laws from stock to backorders. The evaluator, the search and the bounds all reach them through here."""

from collections.abc import Callable
from typing import Any

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline
from sparopt.evaluation.laws import bop, lots, provisioned, spells, stop_loss
from sparopt.evaluation.laws.law import Law, Respond

# The first holds wherever no other applies. A node's `law` is its place here.
LAWS: tuple[Law, ...] = (stop_loss.LAW, provisioned.LAW, bop.LAW, bop.POOLED_LAW, lots.LAW, spells.LAW)


def _respond_by(number: int, own: Respond, other: Respond) -> Respond:
    def respond(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
        if node.law == number:
            own(node, cell, wants_fill, memo, stepped)
        else:
            other(node, cell, wants_fill, memo, stepped)

    return kernel_inline(respond)


def _straight_by(number: int, own: Any, other: Any) -> Any:
    def straight_to(node: Record, cell: Record) -> int:
        return int(own(node, cell) if node.law == number else other(node, cell))

    return kernel_inline(straight_to)


def _total_by(number: int, own: Any, other: Any) -> Any:
    def take_total(node: Record, cell: Record, stock: int) -> None:
        if node.law == number:
            own(node, cell, stock)
        else:
            other(node, cell, stock)

    return kernel_inline(take_total)


@kernel_inline
def _nowhere_straight(node: Record, cell: Record) -> int:
    return 0


def _chained(hook: str, either: Callable[[int, Any, Any], Any], otherwise: Any = None) -> Any:
    """Return one kernel that calls this hook of the node's law.

    A kernel cannot look a function up in a list, so `either` tests for one law at a time.
    """
    hooks = [(number, getattr(law, hook)) for number, law in enumerate(LAWS) if getattr(law, hook)]
    chain = otherwise or hooks.pop()[1]
    for number, own in reversed(hooks):
        chain = either(number, own, chain)
    return chain


respond: Respond = _chained("respond", _respond_by)
straight_to: Callable[[Record, Record], int] = _chained("straight_to", _straight_by, _nowhere_straight)
take_total: Callable[[Record, Record, int], None] = _chained("take_total", _total_by)
