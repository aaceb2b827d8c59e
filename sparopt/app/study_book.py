"""What the server remembers of the two studies, besides their answers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sparopt.app.commands import study_lines
from sparopt.app.forms import StudyGoal
from sparopt.app.memory import Study
from sparopt.app.refusal import Refusal
from sparopt.app.sources import Sources
from sparopt.app.tasks import Answer
from sparopt.app.views import View


class KeptStudy(NamedTuple):
    goal: StudyGoal
    was_found: bool


class StudyBook:
    """Everything here is under the name of its step, which is "phase" or "kit"."""

    def __init__(self, kept: Sequence[KeptStudy] = ()) -> None:
        self._goals = {study.goal.step: study.goal for study in kept}  # The last that was asked for.
        self.awaited = {study.goal.step: study.goal for study in kept if study.was_found}  # From a file.
        self.offers: dict[str, Answer] = {}  # A cancelled search's answer, while an earlier one stands.
        self._found: dict[str, Study] = {}

    def ask(self, goal: StudyGoal) -> None:
        self._goals[goal.step] = goal
        self.awaited.pop(goal.step, None)
        self.offers.pop(goal.step, None)

    def record(self, study: Study) -> None:
        self._found[study.goal.step] = study

    def forget_answers(self) -> None:
        self.awaited = {}
        self.offers = {}
        self._found = {}

    def kept(self) -> tuple[KeptStudy, ...]:
        """Return the goal of each answer that stands, or else the last that was asked for."""
        asked = {step: KeptStudy(goal, step in self.awaited) for step, goal in self._goals.items()}
        found = {step: KeptStudy(study.goal, was_found=True) for step, study in self._found.items()}
        return tuple((asked | found).values())

    def found(self, step: str, name: str) -> Study:
        """Return the study whose answer stands, with the model under its present name."""
        if step not in self._found:
            raise Refusal("There is no answer yet. Find one first.", code="no-plan")
        study = self._found[step]
        return replace(study, sources=replace(study.sources, name=name))

    def all_found(self, name: str) -> tuple[Study, ...]:
        return tuple(self.found(step, name) for step in self._found)

    def view(self, name: str, is_outdated: Callable[[Sources], bool]) -> View:
        shown: View = {step: {"goal": goal.model_dump()} for step, goal in self._goals.items()}
        for study in self.all_found(name):
            offer = self.offers.get(study.goal.step)
            shown[study.goal.step] |= {
                "commands": study_lines(study),
                "is_outdated": is_outdated(study.sources),
                "offer": offer and f"{offer.view['headline']} {offer.view['proof']}",
            }
        return shown
