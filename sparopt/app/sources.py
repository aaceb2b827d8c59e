"""The planner's files and all that has been said of them, as the arguments of `sparopt.read`."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sparopt.app.choices import NOT_USED, PREVIOUS, UNDECIDED, Choice, Rule, with_rules
from sparopt.app.forms import Override, Reading
from sparopt.app.sheets import Place

Tables = dict[str, list[Place]]


def _by_table(roles: dict[Place, str]) -> Tables:
    tables: Tables = {}
    for place, table in roles.items():
        if table not in (NOT_USED, UNDECIDED, PREVIOUS):
            tables.setdefault(table, []).append(place)
    return tables


def _leading(tables: Tables) -> list[Place]:
    """Return the sheets of the table that can be a model by itself."""
    return tables.get("parts") or tables.get("history") or []


def stamp(file: Path) -> tuple[int, int] | None:
    """Return a file's size and the time of its last change, or None if it is gone."""
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Sources:
    own: Path | None = None  # The MODEL that the command was given.
    own_roles: dict[Place, str] = field(default_factory=dict)  # The tables that it has by itself.
    own_stamps: dict[Path, tuple[int, int] | None] = field(default_factory=dict)  # When it was read.
    uploads: tuple[Path, ...] = ()
    suggested: dict[Place, str] = field(default_factory=dict)  # The roles that the app gave the uploads.
    unsorted: tuple[Path, ...] = ()  # Uploads whose sheets have yet to be given a role.
    newcomers: tuple[Path, ...] = ()  # Those of them that replace no upload.
    reading: Reading = field(default_factory=Reading)
    choices: tuple[Choice, ...] = ()
    is_misread: bool = False  # As MODEL, the leading sheet would not be the table that the planner chose.
    is_pooled: bool = False  # The previous plan is for one store, so an export's plants are read as one.
    name: str = ""  # For the report. It changes no figure, so it makes no new version.
    # Every file and sheet so far. A request names one by its index, which is never given to another.
    listed: tuple[Place, ...] = ()
    version: int = 0  # Tells one reading from the next, though only a file's content has changed.
    # The next two are set only in the sources of a plan, as pinning a level leaves the last plan standing.
    overrides: tuple[Override, ...] | None = None  # In place of the files' own.
    as_of: str = ""  # The day on which their dates are judged.

    def emptied(self) -> "Sources":
        return Sources(version=self.version, listed=self.listed)

    def free_name(self, wanted: str) -> str:
        """Return a name that no upload has, since an output never replaces an input."""
        while wanted.lower() in (file.name.lower() for file in self.uploads):
            wanted = f"new-{wanted}"
        return wanted

    def changed(self, **changes: Any) -> "Sources":
        return replace(self, **changes, version=self.version + 1)

    def with_choices(self, *made: Choice) -> "Sources":
        """Add these choices, and drop those that they overrule.

        Each is numbered after the version that it makes.
        """
        sources = self
        for choice in made:
            kept = (earlier for earlier in sources.choices if not choice.overrules(earlier))
            sources = sources.changed(choices=(*kept, replace(choice, number=sources.version + 1)))
        return sources

    def without_choice(self, number: int) -> "Sources":
        return self.changed(choices=tuple(choice for choice in self.choices if choice.number != number))

    def with_reading(self, reading: Reading) -> "Sources":
        """Take a new form for reading. A field that has been changed replaces any earlier answer about it."""
        edited = {name for name, value in reading if isinstance(value, str)}
        edited = {name for name in edited if getattr(reading, name) != getattr(self.reading, name)}
        kept = (choice for choice in self.choices if not any(rule.keyword in edited for rule in choice.rules))
        return self.changed(reading=reading, choices=tuple(kept))

    def with_upload(self, file: Path) -> "Sources":
        """Add a dropped file.

        A newer copy of a file keeps what was said of the old one, except for what went by letter.
        """

        def lapses(choice: Choice) -> bool:
            return choice.is_about(file) and any(rule.is_by_letter for rule in choice.rules)

        return self.changed(
            uploads=tuple(dict.fromkeys([*self.uploads, file])),
            unsorted=tuple(dict.fromkeys([*self.unsorted, file])),
            newcomers=self.newcomers if file in self.uploads else (*self.newcomers, file),
            choices=tuple(earlier for earlier in self.choices if not lapses(earlier)),
        )

    def without_accepted_doubts(self) -> "Sources":
        kept = (choice for choice in self.choices if all(rule.keyword != "accept" for rule in choice.rules))
        return replace(self, choices=tuple(kept))

    def with_previous(self, file: Path) -> "Sources":
        """Take a whole file as the previous plan, in place of any other."""
        earlier = [place for place, role in self.roles.items() if role == PREVIOUS or place.file == file]
        roles = dict.fromkeys(earlier, NOT_USED) | {Place(file): PREVIOUS}
        return replace(
            self,
            suggested=self.suggested | roles,
            unsorted=tuple(other for other in self.unsorted if other != file),
            choices=tuple(choice for choice in self.choices if not choice.roles.keys() & roles.keys()),
        )

    def without_upload(self, file: Path) -> "Sources":
        """Remove a dropped file.

        The others are sorted again, since one of them may have waited for its role.
        """
        uploads = tuple(kept for kept in self.uploads if kept != file)
        return self.changed(
            uploads=uploads,
            unsorted=uploads,
            suggested={place: table for place, table in self.suggested.items() if place.file != file},
            choices=tuple(kept.without_roles_in(file) for kept in self.choices if not kept.is_about(file)),
        )

    def with_listed(self, places: Collection[Place]) -> "Sources":
        files = map(Place, self.uploads)
        return replace(self, listed=tuple(dict.fromkeys([*self.listed, *files, *places])))

    @property
    def chosen_roles(self) -> dict[Place, str]:
        return {place: role for choice in self.choices for place, role in choice.roles.items()}

    @property
    def given_roles(self) -> dict[Place, str]:
        """The roles that the app gave. An upload takes the place of the MODEL's own table."""
        chosen = self.chosen_roles
        uploaded = {table for place, table in self.suggested.items() if chosen.get(place, table) == table}
        own = {place: table for place, table in self.own_roles.items() if table not in uploaded}
        return own | self.suggested

    @property
    def roles(self) -> dict[Place, str]:
        """The role of each sheet. The planner's choices come last."""
        return self.given_roles | self.chosen_roles

    @property
    def previous(self) -> Place | None:
        return next((place for place, role in self.roles.items() if role == PREVIOUS), None)

    @property
    def tables(self) -> Tables:
        return _by_table(self.roles)

    @property
    def has_a_model(self) -> bool:
        return self.main is not None or bool(_leading(self.tables))

    @property
    def main(self) -> Place | None:
        """What a command calls MODEL.

        There is none if the parts list is in several files, or if MODEL would be misread or would bring
        along a table that the planner has left out. Every table is then named by itself.
        """
        if self.is_misread:
            return None
        tables = self.tables
        leading = _leading(tables)
        if self.own and (self.own.is_dir() or leading == _leading(_by_table(self.own_roles))):
            main = Place(self.own)
            brought = set(self.own_roles.values())
        elif len(leading) == 1:
            main = leading[0]
            known = self.own_roles | self.suggested
            beside = (place for place in known if place.file == main.file and place != main)
            brought = {known[place] for place in beside}
        else:
            return None
        return main if brought <= tables.keys() else None

    @property
    def rules(self) -> list[Rule]:
        return [rule for choice in self.choices for rule in choice.rules]

    def _table_keywords(self) -> dict[str, Any]:
        """Return the sheets that MODEL does not bring by itself."""
        main = self.main
        sheet = main.sheet if main else ""
        if main is None:
            brought: Tables = {}
        elif main == Place(self.own or Path()):
            brought = _by_table(self.own_roles)
        elif sheet == "parts" and self.roles[main] == "parts":  # A model's own workbook names its sheets.
            brought = {table: [Place(main.file, table)] for table in self.tables}
            sheet = ""
        else:
            brought = {self.roles[main]: [main]}
        named = {table: places for table, places in self.tables.items() if places != brought.get(table)}
        if self.overrides is not None:
            named.pop("overrides", None)
        rules = [f"{table}={place}" for table, places in named.items() for place in places]
        return {name: value for name, value in (("sheet", sheet), ("table", rules)) if value}

    def keywords(self) -> dict[str, Any]:
        """Return the keywords of `sparopt.read`, but for the table of `overrides` that were edited here.

        A rule for a sheet that is not read waits until it is.
        """
        read = {place for places in self.tables.values() for place in places}
        if self.overrides is not None:
            read -= set(self.tables.get("overrides", ()))
        rules = [rule for rule in self.rules if rule.place is None or rule.place in read]
        if self.name:
            rules.append(Rule("set", "settings.name", self.name))
        if self.is_pooled:
            rules.append(Rule("plants", "", "pooled"))
        if self.as_of:
            rules.append(Rule("as_of", "", self.as_of))
        return self._table_keywords() | with_rules(self.reading.keywords(), rules)
