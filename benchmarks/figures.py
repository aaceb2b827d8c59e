"""What one method achieved on one case."""

from dataclasses import dataclass, field


@dataclass
class Figures:
    seconds: float = 0.0  # Reading, solving and writing. Python's start and the imports are left out.
    again_seconds: float = 0.0  # The same work again in that process, with the kernels loaded: a median.
    again_solving: float = 0.0  # Of that, the solve alone.
    repeating_seconds: float = 0.0  # All those further runs together.
    compiled: bool = False  # Whether a kernel was missing from the cache.
    process_seconds: float = 0.0
    megabytes: float = 0.0
    phases: dict[str, float] = field(default_factory=dict)
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    matched_cost: float | None = None  # For a point of a peer's curve: sparopt's cost for its backorders.
    note: str = ""
