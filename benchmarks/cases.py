"""The work that the speed benchmark measures, and the goal for each on two cores."""

from dataclasses import dataclass, replace
from typing import Literal

from benchmarks.shape import Shape

AVAILABILITY = 0.95  # At every base.
FILL_RATE = 0.95
TEXTBOOK_MODEL = "models/sherbrooke-five-bases"


@dataclass(frozen=True)
class FleetCase:
    name: str
    goal: str
    shape: Shape
    job: Literal["solve", "threads", "frontier", "what_if", "practice", "urgent", "sourcing"] = "solve"
    gap: float = 1e-4
    peers: tuple[str, ...] = ()
    peer_time_limit: float = 120.0
    baseline: str = ""  # An earlier case, against which the goal is set.

    @property
    def target(self) -> dict[str, float]:
        """A model with no fleet has no availability."""
        return {"fill_rate": FILL_RATE} if self.shape.used_at else {"site_availability": AVAILABILITY}

    def quick(self) -> "FleetCase":
        """A small version that shows that the benchmark runs. Its figures say nothing about the goal."""
        shape = replace(self.shape, parts=max(10, self.shape.parts // 100))
        return replace(self, shape=shape, goal="", peer_time_limit=5.0)


@dataclass(frozen=True)
class CommandCase:
    name: str
    goal: str
    arguments: tuple[str, ...]
    cached: bool = True
    reports: bool = False  # Whether it also writes a report.
    baseline: str = ""  # The case that it is compared with.


Case = FleetCase | CommandCase

_GROWTH = "at most 12 × the time and 10 × the memory of a tenth of the parts"
_PRACTICES = (
    "criticality",
    "redundancy",
    "cannibalising",
    "kit",
    "no-fault",
    "life-limits",
    "shops",
    "lending",
    "routes",
    "lower-lots",
)
_PRACTICE_GAPS = {"lending": 0.02, "routes": 0.01, "lower-lots": 0.01}
_HALF_THE_COMPILING = "half the compiling of release 1.1"
_SOLVE = ("solve", TEXTBOOK_MODEL, "--budget", "6")

CASES: tuple[Case, ...] = (
    FleetCase(
        "frontier",
        "100 × faster than xmetric, on a process's first run",
        Shape(1_000, 5),
        "frontier",
        peers=("xmetric",),
    ),
    FleetCase(
        "per-base",
        "20 × faster than the textbook method on a later run, and cheaper",
        Shape(1_000, 10),
        gap=1e-3,
        peers=("textbook",),
    ),
    FleetCase(
        "small",
        "no slower than per-base",
        Shape(100, 5),
        gap=1e-3,
        peers=("textbook", "monolithic"),
        baseline="per-base",
    ),
    FleetCase("what-if", "a third of a fresh solve", Shape(1_000, 10), "what_if"),
    FleetCase("deep", "5 s", Shape(20, 32, paired=True)),
    FleetCase("large", "half the time of release 1.1, in 1.5 GB", Shape(10_000, 50), gap=5e-4),
    FleetCase("threads", "1.7 × as fast on two as on one", Shape(10_000, 50), "threads", gap=5e-4),
    FleetCase("scaling-1", "", Shape(1_000, 20), gap=5e-4),
    FleetCase("scaling-10", _GROWTH, Shape(10_000, 20), gap=5e-4, baseline="scaling-1"),
    FleetCase("scaling-100", _GROWTH, Shape(100_000, 20), gap=5e-4, baseline="scaling-10"),
    FleetCase("sparse-6", "", Shape(20_000, 6, used_at=6), gap=5e-4),
    FleetCase(
        "sparse-200",
        "at most 1.5 × the time and the memory of the same parts at 6 bases",
        Shape(20_000, 200, used_at=6),
        gap=5e-4,
        baseline="sparse-6",
    ),
    FleetCase(
        "sparse-large",
        "at most 20 × the time of 20,000 parts, and 6 GB",
        Shape(300_000, 200, used_at=6),
        gap=5e-4,
        baseline="sparse-200",
    ),
    FleetCase(
        "indentured",
        "that gap, in at most 3 × the time of scaling-10",
        Shape(2_000, 16, hubs=3, sub_parts=5, common=0.1),
        gap=0.02,
        baseline="scaling-10",
    ),
    *(
        FleetCase(
            f"practice-{name}",
            "that gap, in at most 3 × the time of the plain fleet",
            Shape(1_000, 10),
            "practice",
            gap=_PRACTICE_GAPS.get(name, 0.005),
        )
        for name in _PRACTICES
    ),
    *(
        FleetCase(
            name,
            f"that gap, in at most {times} × the time of the plain fleet",
            Shape(1_000, 10),
            "urgent",
            0.01,
        )
        for name, times in (("rush", 6), ("emergency", 6), ("windows", 3))
    ),
    FleetCase(
        "after-sales", "that gap, in at most 10 × the time of scaling-10", Shape(10_000, 20), "urgent", 0.01
    ),
    FleetCase(
        "choose-supply",
        "that gap, in at most 3 × the time without the choice",
        Shape(1_000, 10),
        "sourcing",
        0.01,
    ),
    CommandCase("command", "about 1.5 s", _SOLVE),
    CommandCase("demo", "", ("solve", "models/airline")),
    CommandCase(
        "demo-report", "at most twice the demo", ("solve", "models/airline"), reports=True, baseline="demo"
    ),
    CommandCase("help", "0.3 s", ("--help",)),
    CommandCase("first-run", _HALF_THE_COMPILING, _SOLVE, cached=False),
    CommandCase("first-demo", _HALF_THE_COMPILING, ("solve", "models/airline"), cached=False),
    CommandCase("first-practice", _HALF_THE_COMPILING, ("solve", "models/lending-airline"), cached=False),
)
