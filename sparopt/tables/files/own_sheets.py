"""The sheets of a plan's workbook that sparopt reads back."""

from sparopt.errors import InputError, file_note, typed
from sparopt.tables.files.workbooks.reading import Book

PLAN_SHEET = "Stock by site"
PERIODS_SHEET = "Stock by period"  # Of the workbook that `phase` writes.
UPLOAD_SHEET = "ERP upload"
WHOLE_UPLOAD_SHEET = "ERP upload, all rows"  # It is there only if the upload has just the rows that changed.
INPUTS_SHEET = "Inputs by site"
GOAL_SHEET = "Inputs of the goal"


def require_whole(book: Book, sheet: str) -> None:
    """Refuse an upload of changed rows alone, which would read as a plan that holds little else."""
    if sheet == UPLOAD_SHEET and WHOLE_UPLOAD_SHEET in book.names:
        whole = typed(f"{book.path.name}:{WHOLE_UPLOAD_SHEET}")
        text = f'the sheet "{sheet}" has only the rows that changed; all the levels are in {whole}'
        raise InputError(file_note(book.path.name, "changed-rows-only", text, sheet=sheet))
