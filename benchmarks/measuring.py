"""Runs each method of a case in a fresh process."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from benchmarks.cases import CommandCase, FleetCase
from benchmarks.figures import Figures
from benchmarks.process import ROOT, run_python


def measure_fleet(case: FleetCase, other: Path | None = None) -> Iterator[tuple[str, Figures | None]]:
    """sparopt's figures, then the `other` checkout's, then each peer's: None if it is not installed."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in (case.quick(), case):  # The small run fills the cache of kernels.
            _work("generate", size, folder)
            own = _work(case.job, size, folder)
        yield "sparopt", own
        if other:
            with tempfile.TemporaryDirectory() as small:
                _work("generate", case.quick(), Path(small))
                _work(case.job, case.quick(), Path(small), other)
            yield "the other", _work(case.job, case, folder, other)
        for peer in case.peers:
            yield peer, _peer(peer, case, folder, own) if peer != "xmetric" or _has_xmetric() else None


def measure_command(case: CommandCase, checkout: Path = ROOT) -> Figures:
    command = ["-m", "sparopt", *case.arguments]
    phases = {}
    if case.cached:
        with tempfile.TemporaryDirectory() as outputs:
            if case.reports:
                command += ["--report", str(Path(outputs) / "report.html")]
            run_python(command, folder=checkout)
            usage = sorted(run_python(command, folder=checkout) for _ in range(3))[1]
    else:
        with tempfile.TemporaryDirectory() as empty:
            usage, again = (run_python(command, {"NUMBA_CACHE_DIR": empty}, checkout) for _ in range(2))
        phases = {"compiling": usage.seconds - again.seconds, "the rest": again.seconds}
    return Figures(usage.seconds, process_seconds=usage.seconds, megabytes=usage.megabytes, phases=phases)


def _work(job: str, case: FleetCase, folder: Path, checkout: Path = ROOT) -> Figures:
    task = [job, json.dumps(asdict(case)), str(folder), str(checkout.resolve())]
    for _ in range(2):
        usage = run_python(["-m", "benchmarks.worker", *task])
        figures = Figures(**json.loads((folder / "figures.json").read_text()))
        if not figures.compiled:  # The small run does not always reach every kernel.
            break
    return replace(
        figures, process_seconds=usage.seconds - figures.repeating_seconds, megabytes=usage.megabytes
    )


def _peer(peer: str, case: FleetCase, folder: Path, own: Figures) -> Figures:
    plan = folder / "peer.csv"
    plan.unlink(missing_ok=True)
    figures = _work(peer, case, folder)
    if not plan.exists():
        return replace(figures, note=f"no plan: {figures.note}")
    scored = _work("score", case, folder)
    gap = 1 - own.bound / scored.cost if own.bound is not None and scored.cost else None
    note = "; ".join(filter(None, (figures.note, scored.note)))
    return replace(figures, cost=scored.cost, gap=gap, matched_cost=scored.matched_cost, note=note)


def _has_xmetric() -> bool:
    probe = ["Rscript", "-e", "library(xmetric)"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0
