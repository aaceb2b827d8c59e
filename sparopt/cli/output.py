"""Results go to standard output; progress, warnings and errors to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sparopt.cli.interrupts import INTERRUPTED, stopping_at_interrupt, tidy_interrupts
from sparopt.cli.progress import progress
from sparopt.cli.retry import tried_flags
from sparopt.errors import InputError, Note, SparoptError, by_weight, refusal, typed

if TYPE_CHECKING:
    from sparopt.api.outcome import Outcome
    from sparopt.model import Model

Flags = dict[str, Any]
_MOST_LINES = 100


def tell(kind: str, lines: Iterable[str]) -> None:
    from sparopt.formatting.text import printable

    lines = list(lines)
    if len(lines) > _MOST_LINES:
        lines = [*lines[:_MOST_LINES], f"and {len(lines) - _MOST_LINES:,} more"]
    for line in lines:
        first, *rest = map(printable, _laid_out(line))
        print(f"{kind}: {first}", *rest, sep="\n", file=sys.stderr)


def _laid_out(line: str) -> list[str]:
    """A question has each answer on a line of its own, with its flags under it."""
    if not isinstance(line, Note) or not line.answers or not line.endswith(str(line.answers[-1])):
        return [line]
    lines = [line.plain]
    for answer in line.answers:
        evidence = f" ({answer.evidence})" if answer.evidence else ""
        blank = f"    where N is {answer.blank}" if answer.blank else ""
        lines += [f"  {answer.label}{evidence}:", f"      {typed(*answer.flags)}{blank}"]
    return lines


def complain(error: SparoptError) -> None:
    tell("warning", error.warnings)
    tell("error", error.problems if isinstance(error, InputError) else error.lines)


def reading_options(reading: Flags) -> Flags:
    """The flags as the library's `read` takes them."""
    from sparopt.tables.settings import column_rule

    try:
        columns = dict(map(column_rule, reading["column"] or ()))
    except ValueError as error:
        raise refusal("bad-option", f"--column: {error}", option="column", reason=str(error)) from None
    return {"columns": columns} | {
        name: value for name, value in reading.items() if name != "column" and value != []
    }


def show(outcome: "Outcome", as_json: bool, diverted: Sequence[str] = ()) -> None:
    """Print the result. The warnings of `diverted` files come last, where a long summary cannot hide them."""
    tell("warning", by_weight(outcome.all_warnings()))
    if as_json:
        fields = outcome.to_dict()
        fields["warnings"] += diverted
        text = json.dumps(fields, allow_nan=False)
    else:
        text = outcome.summary()
    try:
        print(text, flush=bool(diverted))
    finally:
        tell("warning", diverted)


@contextmanager
def _trying_suggestions(path: Path, reading: Flags) -> Iterator[None]:
    """Give a refusal the flags that its messages suggest, if the model reads further with them."""
    from sparopt.api.checking import check
    from sparopt.api.models import read
    from sparopt.tables.settings import RULES

    def problems_with(flags: Sequence[tuple[str, ...]]) -> Sequence[str]:
        tried = dict(reading)
        for flag, value in flags:
            name = flag.removeprefix("--").replace("-", "_")
            tried[name] = [*(tried[name] or ()), value] if name in RULES else value
        try:
            check(read(path, **reading_options(tried)))
        except InputError as error:
            return error.problems
        return ()

    try:
        yield
    except InputError as error:
        error.worth_trying = tried_flags(error, problems_with)
        raise


def _write(outcome: "Outcome", out: Path | None, report: Path | None) -> list[str]:
    """Write the files, and return a warning for each that had to take another name."""
    from sparopt.tables.files.obstacles import write_or_divert

    warnings = []
    for write, place in ((outcome.write, out), (outcome.write_report, report)):
        if place:
            warnings.append(write_or_divert(write, place))
    return [warning for warning in warnings if warning]


def run(
    path: Path,
    reading: Flags,
    output: Flags,
    work: Callable[["Model"], "Outcome"],
    plans: bool = False,
    searches: bool = False,
) -> None:
    """Read the model, refuse a bad place for the output before any work, work, write and print.

    A command that `plans` writes a row for each part and site with demand. One that `searches` is stopped
    by the first Ctrl-C, and goes on to write and print what it has.
    """
    from sparopt.api.models import read
    from sparopt.api.outcome import REPORT_OUTPUTS, TABLE_OUTPUTS
    from sparopt.model import files_of, network_of
    from sparopt.tables.files.sheets import check_rows
    from sparopt.tables.files.writing import check_model_output, check_output

    out, report = output.get("out"), output.get("report")
    with (
        progress() as heard,
        stopping_at_interrupt(heard) if searches else nullcontext() as stop,
        _trying_suggestions(path, reading),
    ):
        model = read(path, **reading_options(reading))
        for place, suffixes in ((out, TABLE_OUTPUTS), (report, REPORT_OUTPUTS)):
            if place:
                check_output(place, files_of(model), suffixes)
        if output.get("write_model"):
            check_model_output(output["write_model"])
        if plans and out and out.suffix.lower() == ".xlsx":
            check_rows("Stock by site", int((network_of(model).flow.demand > 0).sum()))
        try:
            outcome = work(model)
        except SparoptError as error:
            error.warnings = by_weight([*model.warnings, *error.warnings])
            raise
        heard.has_plan = True
        with tidy_interrupts():
            diverted = _write(outcome, out, report)
        outcome.all_warnings()  # Its further solves are shown, and can be stopped.
    show(outcome, output["json"], diverted)
    if stop and stop.is_set():
        raise SystemExit(INTERRUPTED)  # So that a script does not take the result for a finished one.
