"""One job. It carries all that it needs, so a worker shares no disk with the sender."""

import hashlib
import tempfile
import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

import sparopt
from sparopt.api.models import pooled_if_named, read
from sparopt.batching.changes import changed, changed_periods, without_settings
from sparopt.batching.scenarios import Change
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import (
    Findings,
    InputError,
    NoPlanError,
    SparoptError,
    UnreachableError,
    by_weight,
    code_of,
    require,
)
from sparopt.model import Model, files_of, network_of
from sparopt.problem.targets import DEFAULTS, has_targets
from sparopt.reporting import curves
from sparopt.results.plan import PRACTICE_FIGURES
from sparopt.studies.phasing import check_phasing, phased
from sparopt.studies.planning import check_options, clock_for
from sparopt.tables.files.sources import TABLE_SUFFIXES, Source, file_errors, find_tables
from sparopt.tables.schema import ONLY_SITE, table_named
from sparopt.tables.settings import TARGET_KINDS, setting_named

STATUS_OF = {
    InputError.exit_code: "invalid",
    UnreachableError.exit_code: "unreachable",
    NoPlanError.exit_code: "no plan",
}
_ENGINE = ("evaluator", "reallocate", "history", "period", "trend", "cannibalise", "queues")
FURTHER_FIGURES = (*PRACTICE_FIGURES, "discounted_cost", "annual_cost", "objective")  # Where they apply.
# The warnings that say what a scenario came to. The batch repeats them.
_REMARKS = ("assembly-follows", "sub-part-rate-at-site", "fleet-resized", "no-change")
_ONE_AT_A_TIME = threading.Lock()  # Pyomo hangs when two threads solve at once.


def _reaches_further(path: Path, reading: Mapping[str, Any]) -> bool:
    """Whether files other than those named as tables bear on the reading, or on its warnings."""
    found = find_tables(path, reading.get("encoding"), Findings())
    if found.others or "settings" not in found.readers:
        return bool(found.others)
    grid = found.readers["settings"](reading.get("encoding"))
    return any(setting_named(str(cell)) == "table" for row in grid.rows for cell in row)


@dataclass(frozen=True)
class Packed:
    """A model's files as they are, or its tables; or why neither could be had."""

    files: dict[str, bytes] = field(default_factory=dict)
    folder: bool = True
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problem: str = ""
    paths: tuple[Path, ...] = ()
    was_read: bool = False  # Whether the rules for reading have been applied to the tables.
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: Model | Source, reading: Mapping[str, Any], sites: Collection[str] = ()) -> "Packed":
        """`sites` are those that the scenarios name. If that pools the plants, it does so for every job."""
        try:
            if ONLY_SITE in sites:
                given = source if isinstance(source, Model) else read(source, **reading)
                model = pooled_if_named(given, sites, f'a scenario names the site "{ONLY_SITE}"')
                if model is not given:
                    return cls(
                        tables=model.tables, paths=files_of(model), was_read=True, warnings=model.warnings
                    )
            if isinstance(source, Model):
                return cls(tables=source.tables, paths=files_of(source), warnings=source.warnings)
            if (
                not isinstance(source, str | Path)
                or reading.get("table")
                or _reaches_further(Path(source), reading)
            ):
                model = read(source, **reading)
                return cls(tables=model.tables, paths=files_of(model), was_read=True, warnings=model.warnings)
            path = Path(source)
            with file_errors(path):
                listed = sorted(path.iterdir()) if path.is_dir() else [path]
                kept = [
                    f
                    for f in listed
                    if f == path or (table_named(f.stem) and f.suffix.strip().lower() in TABLE_SUFFIXES)
                ]
                return cls({file.name: file.read_bytes() for file in kept}, path.is_dir(), paths=tuple(kept))
        except InputError as error:
            return cls(problem=str(error))

    def digest(self) -> str:
        contents = self.files | {name: table.to_csv().encode() for name, table in self.tables.items()}
        return repr([(name, hashlib.sha256(data).hexdigest()) for name, data in contents.items()])

    def unpack(self, reading: dict[str, Any]) -> Model:
        require(not self.problem, self.problem)
        if self.tables:
            network = network_of(read(self.tables, **({} if self.was_read else reading)))
            return Model(replace(network, warnings=by_weight([*self.warnings, *network.warnings])))
        with tempfile.TemporaryDirectory() as folder:
            for name, data in self.files.items():
                (Path(folder) / name).write_bytes(data)
            try:
                return read(Path(folder) if self.folder else Path(folder) / next(iter(self.files)), **reading)
            except InputError as error:
                raise InputError(
                    *(problem.replace(folder, "the model") for problem in error.problems)
                ) from None


@dataclass(frozen=True)
class Job:
    model: Packed
    changes: tuple[Change, ...]
    options: dict[str, Any]  # The arguments of `solve`; with "phase" among them, those of `phase`.
    reading: dict[str, Any]
    survey: bool = False  # Only trace what each budget would buy.
    version: str = field(default_factory=lambda: sparopt.__version__)

    def fingerprint(self) -> str:
        given = [
            sorted((k, str(v)) for k, v in each.items() if v is not None)
            for each in (self.options, self.reading)
        ]
        return hashlib.sha256(
            repr((self.model.digest(), self.changes, given, self.version)).encode()
        ).hexdigest()


@dataclass(frozen=True)
class Done:
    figures: dict[str, Any]
    plan: pd.DataFrame | None = None
    curve: dict[str, list[Any]] = field(default_factory=dict)

    @classmethod
    def failed(cls, error: str, status: str = "failed", seconds: float | None = None) -> "Done":
        return cls({"status": status, "error": " | ".join(error.splitlines()[:10]), "seconds": seconds})


def _survey(model: Model, options: dict[str, Any]) -> Done:
    """The frontier, and the least that the fleet's other targets cost."""
    require(options.get("objective") != "annual", "--shared cannot be combined with --objective annual")
    options = options | {"budget": None}
    if "budget" in network_of(model).settings.numbers:
        model = read(without_settings(model.tables, "budget"))
    points = sparopt.frontier(model, **{name: options[name] for name in _ENGINE}).points
    least = points["total_cost"].iloc[0]
    if has_targets(network_of(model), {name: options.get(name) for name in (*TARGET_KINDS, DEFAULTS)}):
        least = sparopt.solve(model, **options).cost.total
    minimised = points.get("effective_backorders", points["backorders"])
    curve = {"total_cost": points["total_cost"].tolist(), "backorders": minimised.tolist()}
    return Done({"status": "surveyed", "cost": least}, curve=curve)


def _solve(model: Model, options: dict[str, Any]) -> Done:
    result = sparopt.solve(model, **options)
    figures = {
        name: getattr(result, name) for name in ("status", "availability", "gap", "backorders", "fill_rate")
    }
    figures |= {name: value for name in PRACTICE_FIGURES if (value := getattr(result, name)) is not None}
    if result.annual:
        figures["annual_cost"] = result.annual.total
    if result.objective == "annual":
        figures["objective"] = result.objective
    if result.objective == "backorders":
        figures["minimised"] = "backorders" if result.effective_backorders is None else "effective_backorders"
    curve = curves.thinned(result._comparison.points, 120)[["total_cost", "availability", "backorders"]]
    return Done(
        figures | {"cost": result.cost.total, "warnings": " | ".join(result.warnings)},
        result.plan,
        curve.to_dict("list"),
    )


def _phase(periods: list[PlannedPeriod], options: dict[str, Any]) -> Done:
    """Availability and fill rate are the lowest period's, and backorders the sum of all."""
    targets: Any = {name: options.get(name) for name in (*TARGET_KINDS, DEFAULTS)}
    check_options(options["evaluator"], options["method"], options["gap"], options["time_limit"], targets)
    check_phasing(options["evaluator"], options["reallocate"], options["discount_rate"], targets)
    require(options["period"] is None, "--phase plans every period, so it takes no period")
    require(options.get("objective") != "annual", "--phase cannot be combined with --objective annual")
    own = {name: options[name] for name in ("discount_rate", "budgets", "evaluator", "method", "gap")}
    result = phased(periods, (), targets, clock_for(options["time_limit"]), **own)
    figures = {"status": result.status, "gap": result.gap, "warnings": " | ".join(result.warnings)}
    figures |= {"cost": result.cost.total, "discounted_cost": result.cost.discounted}
    if result.objective == "backorders":
        figures["minimised"] = next(iter(result.periods.filter(["effective_backorders", "backorders"])))
    for name in {"availability", "fill_rate", "backorders", *PRACTICE_FIGURES} & set(result.periods):
        figures[name] = float(result.periods[name].agg("sum" if "backorders" in name else "min"))
    spending = {
        "period": result.periods["period"].astype(str).tolist(),
        "spent": result.periods["spend"].cumsum().tolist(),
    }
    return Done(figures, result.buys, spending)


def _work(job: Job) -> Done:
    task = job.model.unpack(job.reading), job.changes, job.options
    if job.options.get("phase"):
        periods, options = changed_periods(*task)
        done, warnings = _phase(periods, options), periods[0].network.warnings
    else:
        model, options = changed(*task)
        done, warnings = (_survey if job.survey else _solve)(model, options), model.warnings
    done.figures["remarks"] = [[code_of(each), str(each)] for each in warnings if code_of(each) in _REMARKS]
    return done


def run_job(job: Job) -> Done:
    """Never raises: a failure is the job's outcome."""
    if job.version != sparopt.__version__:
        return Done.failed(f"this worker has sparopt {sparopt.__version__}, not {job.version}")
    with _ONE_AT_A_TIME:
        start = time.perf_counter()
        try:
            done = _work(job)
        except SparoptError as error:
            return Done.failed(
                str(error), STATUS_OF.get(error.exit_code, "failed"), time.perf_counter() - start
            )
        except Exception as error:
            return Done.failed(f"{type(error).__name__}: {error}", seconds=time.perf_counter() - start)
        done.figures["seconds"] = time.perf_counter() - start
        return done
