"""What a search for a plan hands back."""

from dataclasses import dataclass, field

from sparopt.arrays import Floats, Ints
from sparopt.problem.goal import Goal


@dataclass
class Solution:
    goal: Goal
    stock: Ints
    bound: float  # On the objective plus the goal's offset.
    gap: float
    tolerance: float
    multipliers: Floats  # Zero for a target that does not bind.
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    savings: Floats | None = None  # By part: what its way of supply saves a year, if that was chosen.
    for_chosen_lots: bool = False  # Whether the bound leaves out other lots that could have been chosen.
