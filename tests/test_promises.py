"""What programs and stored files rely on. interface.json and format-1/ are the record of it."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
from typer.main import get_command

import sparopt
from sparopt.cli.app import app
from sparopt.tables.schema import MODEL_TABLES
from sparopt.tables.settings import SETTING_KINDS
from tests.support import MODELS, model_plan, printed

HERE = Path(__file__).parent
FROZEN = HERE / "format-1"


def keys(value, path):
    if isinstance(value, dict):
        return {
            found for key, each in value.items() for found in (f"{path}.{key}", *keys(each, f"{path}.{key}"))
        }
    return keys(value[0], path) if isinstance(value, list) and value else set()


def interface(folder):
    motor, neves, plan = (
        MODELS / "shared-motor",
        MODELS / "neves-flight-protection",
        model_plan("shared-motor"),
    )
    results = {
        "check": sparopt.check(motor),
        "solve": sparopt.solve(motor, availability=0.9, method="marginal"),
        "frontier": sparopt.frontier(motor),
        "explain": sparopt.explain(motor, "motor", plan),
        "levers": sparopt.levers(MODELS / "sherbrooke-five-bases", budget=6),
        "kit": sparopt.kit(MODELS / "ship-kit", days=9, confidence=0.9),
        "phase": sparopt.phase(MODELS / "kim-flight-lines", availability=0.99),
        "simulate": sparopt.simulate(motor, plan, replications=2),
        "estimate": sparopt.estimate(neves),
        "protect": sparopt.protect(neves, service=0.9),
        "schedule": sparopt.schedule(neves, risk=0.1, periods=1),
        "forecast": sparopt.forecast(neves),
        "backtest": sparopt.backtest(neves, holdout=6, fill_rate=0.9, method="marginal"),
        "batch": sparopt.batch(neves, fill_rate=0.9, method="marginal", out=folder),
    }
    functions = {name: each for name in sparopt.__all__ if inspect.isfunction(each := getattr(sparopt, name))}
    found = {
        "arguments": {
            f"{name}.{each}"
            for name, function in functions.items()
            for each in inspect.signature(function).parameters
        },
        "attributes": {
            f"{type(r).__name__}.{name}"
            for r in (*results.values(), sparopt.read(motor))
            for name in dir(r)
            if name[0] != "_"
        },
        "flags": {
            f"{name}.{flag}"
            for name, c in get_command(app).commands.items()
            for p in c.params
            for flag in (*p.opts, *p.secondary_opts)
            if flag[0] == "-"
        },
        "columns": {f"{name}.{column.name}" for name, spec in MODEL_TABLES.items() for column in spec.columns}
        | {f"setting.{name}" for name in SETTING_KINDS},
        "json": set().union(*(keys(result.to_dict(), name) for name, result in results.items())),
    }
    listed = {"names": " ".join(sorted(sparopt.__all__))}
    for kind, paths in found.items():
        for owner, _, name in sorted(path.partition(".") for path in paths):
            listed[f"{kind} of {owner}"] = f"{listed.get(f'{kind} of {owner}', '')} {name}".strip()
    return listed


def test_the_interface_is_the_one_promised(tmp_path):
    assert interface(tmp_path) == json.loads((HERE / "interface.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("model", "plan"), [("model", "plan.csv"), ("model.xlsx", "plan.xlsx")])
def test_a_model_and_plan_of_format_1(model, plan):
    result = sparopt.evaluate(FROZEN / model, FROZEN / plan)
    assert (result.cost.stock, result.backorders, result.warnings) == (148_291, printed("2.5099949"), ())


def test_a_batch_folder_of_format_1(tmp_path, monkeypatch):
    monkeypatch.setattr(sparopt, "__version__", "1.0.0")  # Another version solves its jobs afresh.
    out = shutil.copytree(FROZEN / "batch", tmp_path / "batch")
    result = sparopt.batch(FROZEN / "model", availability=0.9, method="marginal", out=out)
    assert result.skipped == 1
    assert sparopt.evaluate(FROZEN / "model", out / result.jobs["plan"][0]).cost.total == pytest.approx(
        result.jobs["cost"][0]
    )


def test_a_later_format_is_refused(tmp_path):
    model = shutil.copytree(FROZEN / "model", tmp_path / "model")
    (model / "settings.csv").write_text("setting,value\nformat_version,2\n")
    with pytest.raises(sparopt.InputError, match="upgrade"):
        sparopt.read(model)
