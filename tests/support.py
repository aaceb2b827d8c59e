"""Small tools that the tests share."""

import io
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

from benchmarks import history

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
EVALUATORS = ("vari-metric", "metric", "bop")
_NAMES = dict.fromkeys(("part", "site", "parent", "system"), str)


def close(expected, rel=1e-6, abs=1e-9):
    """The accuracy that sparopt promises."""
    return pytest.approx(expected, rel=rel, abs=abs)


def printed(text):
    """A figure as it is printed: right to within half of its last digit."""
    decimals = len(text.partition(".")[2])
    return pytest.approx(float(text), abs=0.5001 * 10.0**-decimals)


def examples(count):
    """Has Hypothesis draw this many examples in the quick profile, and in proportion in any other."""
    usual = settings.get_profile("quick").max_examples
    return settings(max_examples=count * settings.default.max_examples // usual)


def frames(**texts):
    """DataFrames from CSV text, in which a space ends a row."""
    return {
        name: pd.read_csv(io.StringIO("\n".join(text.split())), dtype=_NAMES) for name, text in texts.items()
    }


def write_texts(folder, **texts):
    """A model folder from CSV text, in which a space ends a row."""
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text("\n".join(text.split()) + "\n")
    return folder


def model_tables(name):
    """The tables of a shipped model, as pandas reads them."""
    files = sorted((MODELS / name).glob("*.csv"))
    return {file.stem: pd.read_csv(file, dtype=_NAMES) for file in files if file.stem != "plan"}


def model_plan(name):
    return pd.read_csv(MODELS / name / "plan.csv", dtype=_NAMES)


def large_case(name):
    """A case that is kept outside the repository. The test is skipped without it."""
    path = ROOT.parent / "shared" / "cases" / name
    if not path.is_dir():
        pytest.skip(f"{path} is absent")
    return path


def real_data(name):
    """The air force's or the refinery's history, which is kept outside the repository too."""
    if not (history.FOLDER / history.FILES[name][0]).exists():
        pytest.skip(f"{history.FOLDER} has no {name} data")
    return history.read(name)


def wide(counts):
    """A parts list with a column for each month."""
    months = [f"{2000 + n // 12}-{n % 12 + 1:02}" for n in range(counts.shape[1])]
    names = pd.DataFrame({"part": range(len(counts)), "price": 1, "lead_days": 30})
    return pd.concat([names, pd.DataFrame(counts, columns=months)], axis=1)


def held(result):
    """A result's plan as a dict, without its zeros."""
    return {(row.part, row.site): int(row.quantity) for row in result.plan.itertuples() if row.quantity}


def shuffled(tables, seed):
    """The same tables with their rows in another order."""
    return {
        name: table.sample(frac=1, random_state=seed).reset_index(drop=True) for name, table in tables.items()
    }
