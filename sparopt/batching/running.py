"""batch: every model under every scenario."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, Unpack

import pandas as pd

from sparopt.api.outcome import PathName
from sparopt.batching.comparing import RANGES, changes_between
from sparopt.batching.folder import Folder, distinct, file_names
from sparopt.batching.job import FURTHER_FIGURES, STATUS_OF, Done, Job, Packed
from sparopt.batching.result import Batch
from sparopt.batching.scenarios import BASE, Scenario, named_sites, read_scenarios
from sparopt.batching.sharing import split_budget
from sparopt.batching.workers import ClusterWorkers, LocalWorkers, Workers, run_all
from sparopt.compiling import cores
from sparopt.errors import (
    Findings,
    InputError,
    UnreachableError,
    code_of,
    flag,
    noted,
    require,
    require_choice,
    some,
)
from sparopt.inputs.costs import OBJECTIVES, read_rates
from sparopt.model import Model
from sparopt.progress import say
from sparopt.studies.phasing import Budgets, check_phasing, read_budgets
from sparopt.studies.planning import Number, Targets, check_options, option
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind, table_named
from sparopt.tables.settings import COST_KINDS

Models: TypeAlias = Model | Source | Sequence[Model | Source] | Mapping[str, Model | Source]
_COLUMNS = (
    "job model scenario status cost availability gap seconds error backorders "
    "fill_rate budget cost_change plan warnings backorders_change"
)


class _Entry(NamedTuple):
    model: str
    scenario: Scenario
    job: Job


def _named(models: Models) -> dict[str, Model | Source]:
    """A path is named by its last part, or by as many parts as tell it from the others."""
    if isinstance(models, Mapping) and not any(table_named(name) == "parts" for name in models):
        return {str(name): model for name, model in models.items()}
    listed: list[Any] = list(models) if isinstance(models, list | tuple) else [models]
    paths = [
        Path(os.path.abspath(each)).parts if isinstance(each, str | os.PathLike) else ("model",)
        for each in listed
    ]

    def name(parts: tuple[str, ...]) -> str:
        rivals = [other for other in paths if other != parts and other[-1] == parts[-1]]
        length = next(
            (n for n in range(1, len(parts)) if all(other[-n:] != parts[-n:] for other in rivals)), len(parts)
        )
        return "/".join(parts[-length:])

    return dict(zip(distinct(map(name, paths)), listed, strict=True))


def _share(entries: list[_Entry], workers: Workers, outcomes: dict[int, Done], findings: Findings) -> None:
    """Give each job its part of its scenario's budget. One that cannot have any gets its outcome at once."""
    say("tracing each fleet's frontier, to share the budget")
    totals = {}
    for n, (model, scenario, job) in enumerate(entries):
        own = [change for change in job.changes if (change.table, change.column) == ("goal", "budget")]
        totals[scenario] = job.options.get("budget")
        for change in own:
            totals[scenario] = change.of(totals[scenario])
        require(totals[scenario] is not None, "--shared needs --budget, the total to split")
        entries[n] = _Entry(
            model,
            scenario,
            replace(
                job,
                changes=tuple(c for c in job.changes if c not in own),
                options=job.options | {"budget": None},
            ),
        )
    surveys = dict(run_all(workers, {n: replace(entry.job, survey=True) for n, entry in enumerate(entries)}))
    outcomes |= {n: survey for n, survey in surveys.items() if not survey.curve}
    if outcomes:
        findings.warnings.append("a fleet failed, so the budget is shared among the others")
    for scenario, total in totals.items():
        members = [n for n, entry in enumerate(entries) if entry.scenario == scenario and n not in outcomes]
        try:
            budgets = split_budget(option("budget", total, Kind.MONEY), [surveys[n] for n in members])
        except UnreachableError as error:
            outcomes |= dict.fromkeys(members, Done.failed(str(error), STATUS_OF[error.exit_code]))
            continue
        for n, budget in zip(members, budgets, strict=True):
            entries[n].job.options["budget"] = budget


def _as_typed(options: Mapping[str, object]) -> str:
    return some([flag(name) + f" {value}" * isinstance(value, str) for name, value in options.items()])


def _summary(entries: list[_Entry], names: list[str], outcomes: dict[int, Done]) -> pd.DataFrame:
    found = {
        (model, scenario.name, scenario.point): outcomes[n].figures
        for n, (model, scenario, _) in enumerate(entries)
    }
    rows = []
    for n, (model, scenario, job) in enumerate(entries):
        figures, budget = outcomes[n].figures, job.options.get("budget")
        against = (model, BASE, scenario.point if scenario.name != BASE else entries[0].scenario.point)
        row = {"job": names[n], "model": model, "scenario": scenario.label, **figures}
        if "cost" in figures:
            row["plan"] = f"plans/{names[n]}.csv"
            if "cost" in found[against] and against != (model, scenario.name, scenario.point):
                row |= changes_between(found[against], figures)
        if budget is not None and not any(change.column == "budget" for change in job.changes):
            row["budget"] = option("budget", budget, Kind.MONEY)
        if job.options.get("budgets"):
            row["budget"] = sum(job.options["budgets"])
        rows.append(row)
    numbers = (
        "cost",
        "availability",
        "gap",
        "seconds",
        "backorders",
        "fill_rate",
        "budget",
        "cost_change",
        "backorders_change",
        *RANGES,
    )
    further = [name for name in FURTHER_FIGURES if any(name in row for row in rows)]
    columns = [*_COLUMNS.split(), *further, *RANGES]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(numbers, float))


def batch(
    models: Models,
    *,
    out: PathName,
    scenarios: Source | None = None,
    sweep: Mapping[str, Iterable[object]] | None = None,
    shared: bool = False,
    jobs: Number | None = None,
    scheduler: str | None = None,
    reading: Mapping[str, Any] | None = None,
    evaluator: str = "vari-metric",
    method: str = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    objective: str = "investment",
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    from_scratch: bool = False,
    phase: bool = False,
    discount_rate: Number | None = None,
    budgets: Budgets | None = None,
    **targets: Unpack[Targets],
) -> Batch:
    """Solve each model under each scenario and point of the sweep, into the folder `out`.

    Jobs that `out` holds already, with the same inputs, are skipped. A job that fails is reported in the
    result and does not raise. `reading` holds the arguments of `read`. With `shared`, `budget` is split.
    With `phase`, a `discount_rate` or `budgets`, each job buys over the years of its programme.
    """
    findings, search = (
        Findings(),
        {"evaluator": evaluator, "method": method, "gap": gap, "time_limit": time_limit},
    )
    options = {
        **search,
        "reallocate": reallocate,
        "history": history,
        "period": period,
        "trend": trend,
        "cannibalise": cannibalise,
        "queues": queues,
        **targets,
    }
    check_options(evaluator, method, gap, time_limit, targets)
    require_choice("objective", objective, OBJECTIVES)
    rates = holding_rate, order_cost, repair_cost, shortage_cost, move_cost
    # A default is left out, so that the jobs of an earlier run still count as done.
    costing: dict[str, Any] = {"objective": objective} if objective != "investment" else {}
    costing |= {"from_scratch": True} if from_scratch else {}
    if shared and costing:
        raise InputError(f"--shared cannot be combined with {_as_typed(costing)}")
    costing |= read_rates(**dict(zip(COST_KINDS, rates, strict=True)))
    options |= costing
    if phase or discount_rate is not None or budgets is not None:
        check_phasing(evaluator, reallocate, discount_rate, targets)
        require(not costing, f"--phase cannot be combined with {_as_typed(costing)}")
        require(not shared, "--phase cannot be combined with --shared")
        require(period is None, "--phase plans every period, so it takes no --period")
        money = None if budgets is None else read_budgets(budgets).tolist()
        options |= {"phase": True, "discount_rate": discount_rate, "budgets": money}
    processes = cores() if jobs is None else int(option("jobs", jobs, Kind.COUNT))
    require(processes > 0, "--jobs: it must be 1 or more")
    require(
        jobs is None or scheduler is None, "--jobs is for local processes; a cluster's workers set its size"
    )
    what_ifs = read_scenarios(scenarios, sweep or {}, findings)
    sites = named_sites(change for each in what_ifs for change in each.changes)
    packed = {name: Packed.of(model, reading or {}, sites) for name, model in _named(models).items()}
    require(bool(packed), "there are no models")
    entries = [
        _Entry(name, each, Job(model, each.changes, dict(options), dict(reading or {})))
        for name, model in packed.items()
        for each in what_ifs
    ]
    names = file_names((entry.model, entry.scenario.label) for entry in entries)
    inputs = tuple(path for model in packed.values() for path in model.paths)
    inputs += (Path(scenarios),) if isinstance(scenarios, str | Path) else ()
    folder, outcomes = Folder(Path(out), names, inputs), dict[int, Done]()

    with ExitStack() as stack:
        workers: Workers = (
            ClusterWorkers(scheduler) if scheduler else LocalWorkers(min(processes, len(entries)))
        )
        stack.enter_context(closing(workers))
        if shared:
            _share(entries, workers, outcomes, findings)
        for n, failure in outcomes.items():
            folder.keep(names[n], "", failure)
        prints = {n: entry.job.fingerprint() for n, entry in enumerate(entries) if n not in outcomes}
        earlier = {n: done for n in prints if (done := folder.recall(names[n], prints[n]))}
        outcomes |= earlier
        say(f"{len(outcomes):,} of {len(entries):,} jobs are done")
        for n, done in run_all(workers, {n: entries[n].job for n in prints if n not in earlier}):
            folder.keep(names[n], prints[n], done)
            outcomes[n] = replace(done, plan=None)
            say(f"{len(outcomes):,} of {len(entries):,} jobs are done")
    findings.warnings += [
        each for model in packed.values() for each in model.warnings if code_of(each) == "pooled"
    ]
    findings.warnings += [
        noted(code, f"{name}: {remark}", job=name)
        for n, name in enumerate(names)
        for code, remark in outcomes[n].figures.get("remarks", ())
    ]
    curves = [outcomes[n].curve for n in range(len(entries))]
    subjects: list[Hashable] = [
        (entry.model, *(change for change in entry.job.changes if change.table != "goal"))
        for entry in entries
    ]
    result = Batch(
        _summary(entries, names, outcomes), len(earlier), tuple(findings.warnings), curves, subjects, inputs
    )
    result.write(folder.summary)
    result.write_report(folder.report)
    return result
