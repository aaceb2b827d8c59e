"""The command to try after a refusal: the same one, with the flags that its messages name."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sparopt.errors import Findings, SparoptError, typed

_NEED_A_TARGET = ("solve", "backtest")
_FIRST_TARGET = ("--fill-rate", "95%")  # The one that needs no fleet and no sense of scale.


def _lacks_target(arguments: Sequence[str]) -> bool:
    from sparopt.cli.options import TARGETS
    from sparopt.tables.files.sources import find_tables
    from sparopt.tables.rules import table_named
    from sparopt.tables.settings import flag

    flags = {each.partition("=")[0] for each in arguments}
    if arguments[0] not in _NEED_A_TARGET or flags & {*map(flag, TARGETS), "--stock", "fleet", "settings"}:
        return False
    with suppress(SparoptError, IndexError):
        found = find_tables(Path(arguments[1]), None, Findings())
        sheets = map(table_named, found.book.names if found.book else ())
        return not {"settings", "fleet"} & {*found.readers, *sheets}
    return False


def next_command(arguments: Sequence[str], error: SparoptError) -> str:
    """Blank unless a flag would settle one of the errors."""
    settling, advised = (
        [flags for line in lines if (flags := getattr(line, "flags", ()))]
        for lines in (error.lines, error.warnings)
    )
    if not settling or not arguments:
        return ""
    added = [each for each in dict.fromkeys([*settling, *advised]) if each[-1] not in arguments]
    added += [_FIRST_TARGET] * (bool(added) and _lacks_target(arguments))
    return typed("sparopt", *arguments, *(word for each in added for word in each)) if added else ""
