"""batch: every model under every scenario."""

import datetime
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, Unpack

import pandas as pd

from sparopt.api.keywords import check_keywords, keywords_of, refusing_unknown_keywords
from sparopt.api.models import read
from sparopt.api.outcome import PathName
from sparopt.batching.folder import Folder, distinct, file_names
from sparopt.batching.job import FURTHER_FIGURES, STATUS_OF, Done, Job
from sparopt.batching.packing import Packed
from sparopt.batching.result import Batch
from sparopt.batching.scenarios import BASE, Scenario, named_sites, read_scenarios
from sparopt.batching.sharing import split_budget
from sparopt.batching.workers import ClusterWorkers, LocalWorkers, Workers, run_all
from sparopt.compiling import cores
from sparopt.errors import Findings, InputError, UnreachableError, code_of, noted
from sparopt.inputs.question import Budgets, Question, TargetKeywords, refuse_with
from sparopt.inputs.values import bad_value, conflict, whole_number
from sparopt.literals import EvaluatorName, Judged, Method, Number, Objective
from sparopt.model import Model
from sparopt.progress import say
from sparopt.results.batch import BatchFigures
from sparopt.results.job_changes import RANGES, changes_between
from sparopt.results.urgency import WINDOW_COLUMN
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import table_named

Models: TypeAlias = Model | Source | Sequence[Model | Source] | Mapping[str, Model | Source]

# The columns that summary.csv always starts with, and those of them that hold numbers.
_COLUMNS = (
    "job",
    "model",
    "scenario",
    "status",
    "cost",
    "availability",
    "gap",
    "seconds",
    "error",
    "backorders",
    "fill_rate",
    "budget",
    "cost_change",
    "plan",
    "warnings",
    "backorders_change",
)
_TEXTS = ("job", "model", "scenario", "status", "error", "plan", "warnings")


class _Entry(NamedTuple):
    """A job, and its place in the batch."""

    model: str
    scenario: Scenario
    job: Job


def _shortest_name(path: tuple[str, ...], paths: list[tuple[str, ...]]) -> str:
    """A path's last part, or as many of its parts as tell it from the other paths."""
    rivals = [other for other in paths if other != path]
    for length in range(1, len(path)):
        if all(other[-length:] != path[-length:] for other in rivals):
            return "/".join(path[-length:])
    return "/".join(path)


def _named(models: Models) -> dict[str, Model | Source]:
    """The models by name. A mapping that has a parts table is one model, and not several."""
    if isinstance(models, Mapping) and not any(table_named(name) == "parts" for name in models):
        return {str(name): model for name, model in models.items()}
    listed: list[Any] = list(models) if isinstance(models, list | tuple) else [models]
    paths = [
        Path(os.path.abspath(model)).parts if isinstance(model, str | os.PathLike) else ("model",)
        for model in listed
    ]
    names = distinct(_shortest_name(path, paths) for path in paths)
    return dict(zip(names, listed, strict=True))


def _without_budget(job: Job) -> tuple[Job, float]:
    """Take the budget out of a job, and return that too, as its scenario has changed it."""
    total = job.question.targets.values.get("budget")
    kept = []
    for change in job.changes:
        if (change.table, change.column) == ("goal", "budget"):
            total = change.of(total)
        else:
            kept.append(change)
    if total is None:
        raise conflict("--shared needs --budget, the total to split", "shared", "budget")
    return replace(job, changes=tuple(kept), question=job.question.with_keyword("budget", None)), total


def _share_budget(entries: list[_Entry], workers: Workers, findings: Findings) -> dict[int, Done]:
    """Give each job its part of its scenario's budget. Returns the failures of those that get none."""
    say("tracing each fleet's frontier, to share the budget")
    totals = {}
    for n, entry in enumerate(entries):
        job, totals[entry.scenario] = _without_budget(entry.job)
        entries[n] = entry._replace(job=job)
    surveys = dict(run_all(workers, {n: replace(entry.job, survey=True) for n, entry in enumerate(entries)}))
    failures = {n: survey for n, survey in surveys.items() if not survey.curve}
    if failures:
        text = "a fleet failed, so the budget is shared among the others"
        findings.warnings.append(
            noted("shared-without-a-fleet", text, models=[entries[n].model for n in sorted(failures)])
        )
    for scenario, total in totals.items():
        members = [n for n, entry in enumerate(entries) if entry.scenario == scenario and n not in failures]
        try:
            budgets = split_budget(total, [surveys[n] for n in members])
        except UnreachableError as error:
            failures |= dict.fromkeys(members, Done.failed(str(error), STATUS_OF[error.exit_code]))
            continue
        for n, budget in zip(members, budgets, strict=True):
            job = entries[n].job
            entries[n] = entries[n]._replace(
                job=replace(job, question=job.question.with_targets({"budget": budget}))
            )
    return failures


def _run(
    entries: list[_Entry], names: list[str], folder: Folder, workers: Workers, failures: dict[int, Done]
) -> tuple[dict[int, Done], int]:
    """Run the jobs that are not yet done. Returns every outcome, and how many the folder already held."""
    for n, failure in failures.items():
        folder.keep(names[n], "", failure)
    fingerprints = {n: entry.job.fingerprint() for n, entry in enumerate(entries) if n not in failures}
    outcomes = dict(failures)
    for n, fingerprint in fingerprints.items():
        earlier = folder.recall(names[n], fingerprint)
        if earlier:
            outcomes[n] = earlier
    skipped = len(outcomes) - len(failures)
    say(f"{len(outcomes):,} of {len(entries):,} jobs are done")
    for n, done in run_all(workers, {n: entries[n].job for n in fingerprints if n not in outcomes}):
        folder.keep(names[n], fingerprints[n], done)
        outcomes[n] = replace(done, plan=None)
        say(f"{len(outcomes):,} of {len(entries):,} jobs are done")
    return outcomes, skipped


def _budget_of(job: Job) -> float | None:
    """The budget that the summary shows. One that the job's scenario changes is left blank."""
    over_years = job.question.over_years
    if over_years and over_years.budgets:
        return sum(over_years.budgets)
    if any(change.column == "budget" for change in job.changes):
        return None
    return job.question.targets.values.get("budget")


def _summary(
    entries: list[_Entry], names: list[str], outcomes: dict[int, Done], folder: Folder
) -> pd.DataFrame:
    """A what-if is compared with its model unchanged, and a point of the sweep with the first point."""
    found = {
        (model, scenario.name, scenario.point): outcomes[n].figures
        for n, (model, scenario, _) in enumerate(entries)
    }
    first_point = entries[0].scenario.point
    rows = []
    for n, (model, scenario, job) in enumerate(entries):
        figures = outcomes[n].figures
        row = {
            "job": names[n],
            "model": model,
            "scenario": scenario.label,
            **figures,
            "budget": _budget_of(job),
        }
        if "cost" in figures:
            row["plan"] = folder.saved_plan(names[n])
            base = found[model, BASE, first_point if scenario.name == BASE else scenario.point]
            if "cost" in base and base is not figures:
                row |= changes_between(base, figures)
        rows.append(row)
    further = [name for name in FURTHER_FIGURES if any(name in row for row in rows)]
    further += dict.fromkeys(name for row in rows for name in row if name.startswith(WINDOW_COLUMN))
    numbers = [name for name in (*_COLUMNS, *RANGES) if name not in _TEXTS]
    return pd.DataFrame(rows, columns=[*_COLUMNS, *further, *RANGES]).astype(dict.fromkeys(numbers, float))


def _figures(
    entries: list[_Entry],
    names: list[str],
    outcomes: dict[int, Done],
    folder: Folder,
    skipped: int,
    warnings: list[str],
) -> BatchFigures:
    remarks = [
        noted(code, f"{name}: {remark}", job=name)
        for n, name in enumerate(names)
        for code, remark in outcomes[n].figures.get("remarks", ())
    ]
    subjects: list[Hashable] = [
        (entry.model, *(change for change in entry.job.changes if change.table != "goal"))
        for entry in entries
    ]
    curves = [outcomes[n].curve for n in range(len(entries))]
    summary = _summary(entries, names, outcomes, folder)
    return BatchFigures(summary, skipped, (*warnings, *remarks), curves, subjects)


def _processes(jobs: Number | None, scheduler: str | None) -> int:
    processes = cores() if jobs is None else whole_number("jobs", jobs)
    if processes < 1:
        raise bad_value("jobs", "it must be 1 or more", jobs)
    if jobs is not None and scheduler is not None:
        raise conflict("--jobs is for local processes; a cluster's workers set its size", "jobs", "scheduler")
    return processes


@refusing_unknown_keywords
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
    evaluator: EvaluatorName = "vari-metric",
    method: Method = "auto",
    gap: Number = 1e-4,
    time_limit: Number | None = None,
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    rush: bool | None = None,
    objective: Objective = "investment",
    holding_rate: Number | None = None,
    order_cost: Number | None = None,
    repair_cost: Number | None = None,
    shortage_cost: Number | None = None,
    move_cost: Number | None = None,
    from_scratch: bool = False,
    choose_supply: bool = False,
    judged: Judged | None = None,
    assurance: Number | None = None,
    phase: bool = False,
    discount_rate: Number | None = None,
    budgets: Budgets | None = None,
    transient: bool = False,
    **targets: Unpack[TargetKeywords],
) -> Batch:
    """Solve each model under each scenario, at each point of the sweep.

    Jobs that `out` already holds, with the same inputs, are skipped. A job that fails does not raise: the
    result reports it.

    Args:
        models: One model, a list of them, or a mapping by name. Each may be anything that `read` takes.
        out: The folder for the plans, summary.csv and report.html.
        scenarios: A table of what-ifs, with a row for each change.
        sweep: The values of a grid, by the target, option or column that they are for.
        shared: Split the `budget` across the models, in place of giving it to each.
        jobs: The number of local processes. By default there is one for each core.
        scheduler: The address of a trusted dask.distributed cluster to run on.
        reading: The keywords of `read`, for every model.
        evaluator: The formulas that give a plan's figures: "vari-metric", "metric", "bop" or "exact".
        method: How the best plan is searched for: "auto", "marginal" or "milp".
        gap: Stop once the plan is proved to be within this share of the best.
        time_limit: Return the best plan so far after this many seconds of search.
        reallocate: Let stock on hand move between sites.
        history: Update the failure rates from the history table.
        period: Use the rates, hours and fleet of this period or year of the programme.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.
        cannibalise: Count on cannibalising for readiness. None leaves it to the settings.
        queues: Let repairs queue for a part's own repairers. None leaves it to the settings.
        rush: Rush a unit to a site that is out, where it has a time for that. None leaves it to the settings.
        objective: Minimise the "investment", or the "annual" cost, which needs no target.
        holding_rate: What holding a unit costs a year, as a share of its price, where a part has no rate.
        order_cost: What placing one order costs, where a part has no cost of its own.
        repair_cost: What one repair costs, where a part has no cost of its own.
        shortage_cost: What one backorder costs a year, where a part has no cost of its own.
        move_cost: What moving one owned unit costs, where a part has no cost of its own.
        from_scratch: Plan as if nothing were owned.
        choose_supply: Under the annual objective, choose for each reordered part whether every site buys it
            directly or gets it through the network.
        judged: The period over which `assurance` judges the targets: "month", "quarter" or "year".
        assurance: Raise the mean targets until this share of simulated periods meets those asked for.
        phase: Run `phase` in place of `solve`. A `discount_rate`, `budgets` or `transient` implies it.
        discount_rate: The rate a year at which later spending is discounted. None leaves it to the settings.
        budgets: A budget for each period. The sum of the periods' backorders is then minimised.
        transient: Let every pipeline fill and drain over time, where each period is otherwise steady.
        **targets: The targets, such as `availability=0.95`. `TargetKeywords` lists them.

    Returns:
        A row for each job, as summary.csv has it.

    Raises:
        InputError: If an option or the scenarios are wrong, or the folder cannot be written.

    Examples:
        >>> done = sparopt.batch("models/shared-motor", sweep={"availability": [0.9, 0.95]}, out="runs")
        >>> done.jobs["status"].tolist()
        ['optimal', 'optimal']
    """
    question = Question.of(
        evaluator=evaluator,
        method=method,
        gap=gap,
        time_limit=time_limit,
        reallocate=reallocate,
        history=history,
        period=period,
        trend=trend,
        cannibalise=cannibalise,
        queues=queues,
        rush=rush,
        objective=objective,
        holding_rate=holding_rate,
        order_cost=order_cost,
        repair_cost=repair_cost,
        shortage_cost=shortage_cost,
        move_cost=move_cost,
        from_scratch=from_scratch,
        choose_supply=choose_supply,
        judged=judged,
        assurance=assurance,
        phase=phase or transient,
        discount_rate=discount_rate,
        budgets=budgets,
        transient=transient,
        **targets,
    )
    if shared:
        refuse_with("shared", question, "objective", "from_scratch", "assurance")
        if question.over_years:
            raise conflict("--phase cannot be combined with --shared", "phase", "shared")
    processes = _processes(jobs, scheduler)
    reading = dict(reading or {})
    check_keywords("read", reading, keywords_of(read))

    findings = Findings()
    what_ifs = read_scenarios(scenarios, sweep or {}, findings)
    sites = named_sites(change for scenario in what_ifs for change in scenario.changes)
    today = datetime.date.today()
    packed = {
        name: Packed.of(model, reading, sites).judged_on(today, reading)
        for name, model in _named(models).items()
    }
    if not packed:
        raise InputError(noted("no-models", "there are no models"))
    entries = [
        _Entry(name, scenario, Job(model, scenario.changes, question, reading))
        for name, model in packed.items()
        for scenario in what_ifs
    ]
    names = file_names((entry.model, entry.scenario.label) for entry in entries)
    files = tuple(path for model in packed.values() for path in model.paths)
    if isinstance(scenarios, str | Path):
        files += (Path(scenarios),)
    folder = Folder(Path(out), names, files)

    workers: Workers = ClusterWorkers(scheduler) if scheduler else LocalWorkers(min(processes, len(entries)))
    with closing(workers):
        failures = _share_budget(entries, workers, findings) if shared else {}
        outcomes, skipped = _run(entries, names, folder, workers, failures)

    for model in packed.values():
        findings.warnings += [warning for warning in model.warnings if code_of(warning) == "pooled"]
    figures = _figures(entries, names, outcomes, folder, skipped, findings.warnings)

    def result() -> Batch:
        """Writing a file may add a warning, which the next file and the caller must have."""
        return Batch(replace(figures, warnings=(*folder.warnings, *figures.warnings)), files)

    folder.write(result().write, folder.summary)
    folder.write(result().write_report, folder.report)
    return result()
