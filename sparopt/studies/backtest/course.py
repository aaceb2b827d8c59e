"""The plans that are in force, one after another, over the periods of a fold."""

from dataclasses import dataclass

from sparopt.results.plan import Plan


@dataclass(frozen=True)
class Course:
    """A later plan has all the nodes of an earlier one, and may have more."""

    plans: tuple[Plan, ...]
    starts: tuple[int, ...]  # The period of the fold with which each takes over. The first is 0.

    @classmethod
    def of(cls, plan: Plan) -> "Course":
        """One plan that is never revised."""
        return cls((plan,), (0,))

    @property
    def is_revised(self) -> bool:
        return len(self.plans) > 1

    def followed_by(self, plan: Plan, start: int) -> "Course":
        return Course((*self.plans, plan), (*self.starts, start))

    def shares(self, span: float) -> list[tuple[Plan, float]]:
        """Return each plan with the share of so many periods for which it is in force."""
        ends = (*self.starts[1:], span)
        spans = zip(self.plans, self.starts, ends, strict=True)
        return [(plan, (end - start) / span) for plan, start, end in spans]
