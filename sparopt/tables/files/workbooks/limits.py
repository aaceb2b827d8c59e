"""The limits on what a workbook may hold, so that reading it cannot exhaust the memory."""

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_EXPANSION = 200
MAX_CELLS = 30_000_000


class OversizedError(Exception):
    """Reading on would take too much memory."""


def check_span(rows: int, columns: int) -> None:
    """Refuse a sheet that spans too many cells.

    A reader allocates the whole rectangle up to the farthest cell that holds something.
    """
    if rows * columns > MAX_CELLS:
        raise OversizedError(
            f"a sheet spans {rows * columns:,} cells, and the limit is {MAX_CELLS:,}; "
            "delete any stray cell far from the table"
        )


def check_unpacked(unpacked: int, size: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(MAX_EXPANSION * size, 20_000_000)):
        raise OversizedError(f"{size:,} bytes would unpack to {unpacked:,}, which is too much; use CSV files")
