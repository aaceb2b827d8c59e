"""What a file of saved work says. docs/work-file.md describes it, and tests/format-1/ has an example.

Every later version must read this format, and so the forms that it holds.
"""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from sparopt.app.choices import LISTED
from sparopt.app.forms import (
    MOST_WHAT_IFS,
    Day,
    Form,
    Goal,
    KitGoal,
    LongText,
    Override,
    PhaseGoal,
    Reading,
    TableName,
    Text,
    WhatIf,
)

FORMAT_VERSION = 1
Role = TableName | Literal["previous", "", "?"]
Count = Annotated[int, Field(ge=0, le=10**12)]
# Part, site, quantity, order quantity and where it is repaired.
# A row has its `via` only in a plan whose ways of supply were chosen.
StockRow = (
    tuple[str, str, Count, Count | None, str | None]
    | tuple[str, str, Count, Count | None, str | None, str | None]
)
STOCK_COLUMNS = ["part", "site", "quantity", "order_quantity", "repair_at", "via"]
# Part, site, the old and the new level, the old and the new order quantity, the value and the cause.
ChangeRow = tuple[str, str, Count | None, Count | None, Count | None, Count | None, float | None, str | None]


class _Saved(Form):
    model_config = ConfigDict(allow_inf_nan=False)


class SavedPlace(_Saved):
    """A sheet, or a whole file. The file goes by its number in the list of files."""

    file: int = Field(ge=0)
    sheet: Text = ""


class SavedRole(_Saved):
    place: SavedPlace
    role: Role


class SavedRule(_Saved):
    keyword: str
    name: LongText
    value: LongText
    place: SavedPlace | None = None

    @field_validator("keyword")
    @classmethod
    def _names_no_file(cls, keyword: str) -> str:
        if keyword not in (*LISTED, *Reading.model_fields):
            raise ValueError("it is not a way of reading")
        return keyword


class SavedChoice(_Saved):
    label: LongText
    place: SavedPlace | None = None
    rules: list[SavedRule]
    roles: list[SavedRole]

    def places(self) -> list[SavedPlace]:
        places = [self.place, *(rule.place for rule in self.rules), *(role.place for role in self.roles)]
        return [place for place in places if place]


class SavedFile(_Saved):
    name: Text = Field(min_length=1)
    is_sorted: bool = True  # Whether its sheets have been given their roles.


class Search(_Saved):
    """What only the search can say of its plan. The other figures follow from the plan's stock."""

    status: Literal["optimal", "feasible", "evaluated"]
    objective: Literal["cost", "annual", "backorders"]
    gap: float | None = Field(ge=0)
    stopped: bool
    has_targets: bool
    has_budget: bool
    change_cost: float = 0


class SavedPlan(_Saved):
    goal: Goal
    overrides: list[Override] | None = None  # Those that it was solved with, unless they are the files' own.
    as_of: Day = ""  # The day on which their dates were judged.
    search: Search
    availability_targets: list[float | None]  # Of each row of the fleet.
    cost: float  # By this and the backorders, another version can tell whether the proof still holds.
    backorders: float
    stock: list[StockRow]
    changes: list[ChangeRow] | None = None


class SavedPhase(_Saved):
    goal: PhaseGoal
    was_found: bool  # If so, it is found again when the work is opened.


class SavedKit(_Saved):
    goal: KitGoal
    was_found: bool


class SavedWork(_Saved):
    format_version: int
    name: Text = ""
    files: list[SavedFile]
    roles: list[SavedRole]  # Those that the app gave.
    reading: Reading = Reading()
    choices: list[SavedChoice]
    goal: Goal | None = None
    overrides: list[Override]
    overrides_in_files: list[Override]
    what_ifs: list[WhatIf] = Field(max_length=MOST_WHAT_IFS)
    plan: SavedPlan | None = None
    phase: SavedPhase | None = None
    kit: SavedKit | None = None

    def as_json(self) -> str:
        """A study that was never asked for is left out, so that a release without it can open the file."""
        return self.model_dump_json(exclude={step for step in ("phase", "kit") if not getattr(self, step)})

    @model_validator(mode="after")
    def _has_each_file(self) -> Self:
        places = [role.place for role in self.roles]
        places += [place for choice in self.choices for place in choice.places()]
        if any(place.file >= len(self.files) for place in places):
            raise ValueError("it speaks of a file that it does not hold")
        return self
