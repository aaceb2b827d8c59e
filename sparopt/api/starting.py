"""init: a small model to start from."""

from importlib.resources import as_file, files
from pathlib import Path

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import read
from sparopt.api.outcome import PathName
from sparopt.inputs.saving import save


@refusing_unknown_keywords
def init(path: PathName) -> Path:
    """Write a small working model to edit.

    Args:
        path: A new folder for CSV files, or a new workbook if the name ends in .xlsx.

    Returns:
        The path of the model.

    Raises:
        InputError: If the place is taken, or cannot be written.

    Examples:
        >>> sparopt.solve(sparopt.init("my-fleet")).status
        'optimal'
    """
    with as_file(files("sparopt") / "template") as template:
        save(read(template), Path(path))
    return Path(path)
