"""Turns the planner's files and choices into their saved form, and back."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sparopt.app import uploads
from sparopt.app.choices import NOT_USED, Choice, Rule
from sparopt.app.sheets import Place
from sparopt.app.sources import Sources
from sparopt.app.work_format import SavedChoice, SavedPlace, SavedRole, SavedWork


def files_to_save(sources: Sources) -> list[Path]:
    """Return the uploads, and those of the MODEL's files that are read or have been spoken of."""
    places = [*sources.roles, *(choice.place for choice in sources.choices if choice.place)]
    places += [rule.place for rule in sources.rules if rule.place]
    return list(dict.fromkeys([*sources.uploads, *(place.file for place in places)]))


def _distinct_names(files: Sequence[Path]) -> list[str]:
    """Return a name for each file. One of the MODEL's may have the name of an upload, or of another."""
    names: dict[str, str] = {}
    for file in files:
        name = uploads.safe_name(file.name)
        copies = itertools.count(2)
        while uploads.caseless(name) in names:
            name = uploads.safe_name(f"{file.stem} ({next(copies)}){file.suffix}")
        names[uploads.caseless(name)] = name
    return list(names.values())


def _report_name(sources: Sources) -> str:
    """A MODEL is saved as if it had been dropped in, so the name of its folder would be lost."""
    if sources.name or not (sources.own and sources.own.is_dir()):
        return sources.name
    return sources.own.name


def saved_fields(sources: Sources, files: list[Path]) -> dict[str, Any]:
    """Return the fields of `SavedWork` that describe these files and how they are read."""

    def place_of(place: Place | None) -> dict[str, Any] | None:
        return {"file": files.index(place.file), "sheet": place.sheet} if place else None

    def roles_of(roles: dict[Place, str]) -> list[dict[str, Any]]:
        return [{"place": place_of(place), "role": role} for place, role in roles.items()]

    def choice_of(choice: Choice) -> dict[str, Any]:
        rules = [vars(rule) | {"place": place_of(rule.place)} for rule in choice.rules]
        return {
            "label": choice.label,
            "place": place_of(choice.place),
            "rules": rules,
            "roles": roles_of(choice.roles),
        }

    replaced = {place: NOT_USED for place in sources.own_roles if place.file in files}
    names = _distinct_names(files)
    return {
        "name": _report_name(sources),
        "files": [
            {"name": name, "is_sorted": file not in sources.unsorted}
            for name, file in zip(names, files, strict=True)
        ],
        "roles": roles_of(replaced | sources.given_roles),
        "reading": sources.reading,
        "choices": [choice_of(choice) for choice in sources.choices],
    }


@dataclass(frozen=True)
class _Unpacked:
    """The files of saved work, where they are now."""

    files: Sequence[Path]

    def place(self, saved: SavedPlace) -> Place:
        return Place(self.files[saved.file], saved.sheet)

    def roles(self, saved: list[SavedRole]) -> dict[Place, str]:
        return {self.place(given.place): given.role for given in saved}

    def choice(self, saved: SavedChoice, number: int) -> Choice:
        rules = tuple(
            Rule(rule.keyword, rule.name, rule.value, self.place(rule.place) if rule.place else None)
            for rule in saved.rules
        )
        place = self.place(saved.place) if saved.place else None
        return Choice(saved.label, place, rules, self.roles(saved.roles), number)


def opened_sources(saved: SavedWork, files: Sequence[Path], earlier: Sources) -> Sources:
    """Return the sources of saved work. They share no version and no number with the earlier ones."""
    unpacked = _Unpacked(files)
    choices = [
        unpacked.choice(choice, number) for number, choice in enumerate(saved.choices, earlier.version + 1)
    ]
    unsorted = tuple(file for file, entry in zip(files, saved.files, strict=True) if not entry.is_sorted)
    return replace(
        earlier.emptied(),
        uploads=tuple(files),
        unsorted=unsorted,
        newcomers=unsorted,
        suggested=unpacked.roles(saved.roles),
        reading=saved.reading,
        choices=tuple(choices),
        name=saved.name,
        version=earlier.version + len(choices) + 1,
    )
