"""What the planner has answered or chosen about the files. Each choice is shown, and can be undone."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sparopt.app.sheets import Place

NOT_USED = ""  # The role of a sheet that the planner has left out.
UNDECIDED = "?"  # The role of a sheet whose table went to another. The app asks what is to become of it.
PREVIOUS = "previous"  # The role of the plan that the new one is compared with. It is no table of the model.
MAPPED = ("columns", "set", "where")  # The keywords that take a mapping.
LISTED = ("accept", "issues", "returns", "unit", "header_row")  # The keywords that take a list.
_CUMULATIVE = ("accept", "issues", "returns")  # A further value adds to the others.


@dataclass(frozen=True)
class Rule:
    """One value of a keyword of `sparopt.read`. `name` is what stands before its "=", if anything."""

    keyword: str
    name: str
    value: str
    place: Place | None = None  # The one sheet that it holds for.

    @property
    def subject(self) -> tuple[str, str, Place | None]:
        """What the rule decides. Of two rules with one subject, the later holds."""
        name = f"{self.name}={self.value}" if self.keyword in _CUMULATIVE else self.name
        return self.keyword, name, self.place

    @property
    def is_by_letter(self) -> bool:
        return self.name.startswith("@")

    @property
    def scoped_name(self) -> str:
        if self.place is None:
            return self.name
        return f"{self.place.origin}:{self.name}" if self.name else self.place.origin


@dataclass(frozen=True)
class Choice:
    """One thing that the planner has said, with the rules and the roles that follow from it."""

    label: str
    place: Place | None = None  # What it is about. It goes when that does.
    rules: tuple[Rule, ...] = ()
    roles: dict[Place, str] = field(default_factory=dict)
    number: int = 0  # By which the page undoes it.

    @property
    def title(self) -> str:
        return f"{self.place.title}: {self.label}" if self.place else self.label

    def is_about(self, file: Path) -> bool:
        return self.place is not None and self.place.file == file

    def overrules(self, earlier: "Choice") -> bool:
        """Return whether nothing of the earlier one would still hold."""
        subjects = {rule.subject for rule in self.rules}
        rules_overruled = all(rule.subject in subjects for rule in earlier.rules)
        return rules_overruled and earlier.roles.keys() <= self.roles.keys()

    def carried_to(self, place: Place) -> "Choice":
        """Return the same rules, for the sheet that takes the place of its own."""
        rules = (replace(rule, place=place) if rule.place == self.place else rule for rule in self.rules)
        return Choice(self.label, place, tuple(rules))

    def without_roles_in(self, file: Path) -> "Choice":
        return replace(self, roles={place: role for place, role in self.roles.items() if place.file != file})


def with_rules(keywords: dict[str, Any], rules: Iterable[Rule]) -> dict[str, Any]:
    """Return the keywords of `sparopt.read`, with these rules over them."""
    merged = dict(keywords)
    for rule in {rule.subject: rule for rule in rules}.values():
        name = rule.scoped_name
        if rule.keyword in MAPPED:
            merged[rule.keyword] = {**merged.get(rule.keyword, {}), name: rule.value}
        elif rule.keyword in LISTED:
            written = f"{name}={rule.value}" if name else rule.value
            merged[rule.keyword] = [*merged.get(rule.keyword, []), written]
        else:
            merged[rule.keyword] = rule.value
    return merged
