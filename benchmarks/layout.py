"""The speed benchmark's figures as lines of text."""

from benchmarks.cases import Case, FleetCase
from benchmarks.figures import Figures

_ROW = "  {:<12}{:>9}{:>11}{:>9}{:>16}{:>10}{:>10}{:>10}{:>9}"


def heading(case: Case) -> str:
    if isinstance(case, FleetCase):
        work = f"{case.shape}, " + (
            f"to a gap of {case.gap:.2%}" if case.job != "frontier" else "METRIC curve"
        )
    else:
        work = " ".join(("sparopt", *case.arguments)) + ("" if case.cached else ", with no kernels cached")
    goal = f"  goal: {case.goal}\n" if case.goal else ""
    columns = ("", "work s", "process s", "peak MB", "cost", "gap", "time ×", "memory ×", "cost ×")
    return f"\n{case.name}: {work}\n{goal}{_ROW.format(*columns)}"


def row(method: str, figures: Figures, own: Figures | None = None) -> str:
    """With `own`, sparopt's figures on the same case, the row ends in ratios to them."""
    cells = [
        f"{figures.seconds:.2f}",
        f"{figures.process_seconds:.2f}",
        f"{figures.megabytes:,.0f}",
        "" if figures.cost is None else f"{figures.cost:,.0f}",
        "" if figures.gap is None else f"{figures.gap:.4%}",
        *(_ratios(figures, own) if own else [""] * 3),
    ]
    phases = ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in figures.phases.items())
    again = (
        f"a later run in that process takes {figures.again_seconds:.2f} s" if figures.again_seconds else ""
    )
    if own and own.again_seconds:
        seconds = figures.again_seconds or figures.seconds
        again = f"{seconds / own.again_seconds:.1f} × the time of sparopt's later runs"
    if own and own.again_solving and "solve" in figures.phases:
        solving = figures.again_solving or figures.phases["solve"]
        again += f"; without reading and writing, {solving / own.again_solving:.1f} ×"
    if own and "compiling" in own.phases:
        again = f"{figures.phases['compiling'] / own.phases['compiling']:.2f} × sparopt's time to compile"
    details = [f"      {detail}" for detail in (phases, again, figures.note) if detail]
    return "\n".join([_ROW.format(method, *cells).rstrip(), *details])


def growth(figures: Figures, baseline: Figures, name: str) -> str:
    time, memory, _ = _ratios(figures, baseline)
    line = f"  {time} × the time and {memory} × the memory of {name}"
    if figures.again_seconds and baseline.again_seconds:
        line += f"; {figures.again_seconds / baseline.again_seconds:.2f} × on a later run"
    return line


def _ratios(figures: Figures, own: Figures) -> list[str]:
    cost = figures.matched_cost or own.cost
    return [
        f"{figures.seconds / own.seconds:.2f}",
        f"{figures.megabytes / own.megabytes:.2f}",
        f"{figures.cost / cost:.4f}" if figures.cost and cost else "",
    ]
