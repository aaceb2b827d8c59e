"""What the workbook reader does not tell of a sheet, and the limits on what it is given to read."""

import re
from dataclasses import dataclass, field

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_EXPANSION = 200
MAX_CELLS = 30_000_000
PERCENT = 0

Place = tuple[int, int]  # Row and column, from 0.


class OversizedError(Exception):
    """Reading on would take too much memory."""


@dataclass
class Survey:
    """The reader passes on an error such as #N/A as a blank, 5% as a plain 0.05, and 007 as 7."""

    errors: dict[Place, str] = field(default_factory=dict)
    percentages: list[Place] = field(default_factory=list)
    padded: dict[Place, int] = field(default_factory=dict)  # The digits shown.

    def note_style(self, place: Place, shown: int) -> None:
        if shown == PERCENT:
            self.percentages.append(place)
        else:
            self.padded[place] = shown


def check_span(rows: int, columns: int) -> None:
    """The reader allocates the whole rectangle up to the farthest cell that holds something."""
    if rows * columns > MAX_CELLS:
        raise OversizedError(
            f"a sheet spans {rows * columns:,} cells, and the limit is {MAX_CELLS:,}; "
            "delete any stray cell far from the table"
        )


def check_unpacked(unpacked: int, size: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(MAX_EXPANSION * size, 20_000_000)):
        raise OversizedError(f"{size:,} bytes would unpack to {unpacked:,}, which is too much; use CSV files")


def telling_styles(styles: list[int], codes: dict[int, str]) -> dict[int, int]:
    """The styles that show 0.05 as 5% (PERCENT) or 7 as 007 (the digits shown).

    `styles` has each one's number format, and `codes` the codes of custom formats.
    """
    shown = {9: PERCENT, 10: PERCENT}
    for n, code in codes.items():
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code):
            shown[n] = PERCENT
        elif re.fullmatch("0{2,30}", code):
            shown[n] = len(code)
    return {n: shown[style] for n, style in enumerate(styles) if style in shown}
