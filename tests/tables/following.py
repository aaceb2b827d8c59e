"""Reading files as a newcomer does: by the messages, and by nothing else."""

import json
import shlex
from pathlib import Path

import pytest

import sparopt
from sparopt.cli import main
from tests.tables.ways import write_file

SAMPLES = Path(__file__).parent / "data" / "samples"
PRICED = ["price=10", "lead_days=30"]
_KEYWORDS = {"column": "columns"}
_SINGLE = ("latest", "km_per_year", "cycles_per_year", "plants")


def questions(source, **options):
    """The problems that stop this reading and can be answered, by their codes."""
    with pytest.raises(sparopt.InputError) as refusal:
        sparopt.check(sparopt.read(source, **options))
    return {each.code: each for each in reversed(refusal.value.problems) if getattr(each, "answers", ())}


def answered(options, answer, number=None):
    """The options of `read`, with an answer's flags among them."""
    options, flags = dict(options), list(answer.flags)
    if answer.blank:
        flags[-1] = f"{flags[-1].removesuffix('N')}{number}"
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        name = flag.removeprefix("--").replace("-", "_")
        name = _KEYWORDS.get(name, name)
        options[name] = value if name in _SINGLE else [*options.get(name, ()), value]
    return options


def followed(capfd, *words):
    """Run a command, and each command that it says to try. Returns the last one's JSON or its messages."""
    words = [*map(str, words), "--json"]
    for _ in range(5):
        code = main(words)
        out, err = capfd.readouterr()
        if code == 0:
            return json.loads(out)
        if not (last := err.splitlines()[-1]).startswith("try: "):
            return err
        words = shlex.split(last)[2:]
    raise AssertionError(f"the advice goes round in a circle: {err}")


def net_units(model):
    return model.tables["history"].groupby("part")["failures"].sum().to_dict()


def by_pair(model, table, column):
    rows = model.tables[table].dropna(subset=column)
    return {(part, site): value for part, site, value in rows[["part", "site", column]].to_numpy()}


def files_in(folder, **texts):
    """Each text as a CSV file of that name."""
    return [write_file(folder / f"{name}.csv", text) for name, text in texts.items()]
