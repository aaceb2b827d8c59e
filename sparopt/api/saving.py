"""Writing a model's tables, and init."""

from importlib.resources import as_file, files
from pathlib import Path

import numpy as np

from sparopt.api.models import read
from sparopt.api.outcome import PathName
from sparopt.model import Model, network_of
from sparopt.results.erp_upload import upload_system
from sparopt.tables.files.writing import write_model
from sparopt.tables.schema import FORMAT_VERSION
from sparopt.tables.settings import with_settings, without_settings


def save(model: Model, path: Path) -> None:
    """Write a model in the standard columns and units, which need none of the settings for reading."""
    settings = network_of(model).given["settings"]
    settings = without_settings(settings, ("column", "decimal", "encoding", "dates"))
    system = upload_system(network_of(model))  # The standard headers no longer show where the data came from.
    settings = with_settings(settings, format_version=FORMAT_VERSION, erp=system.name if system else None)
    tables = {**network_of(model).given, "settings": settings}
    write_model(
        {
            name: table.take(np.argsort(table.rows, kind="stable")).frame()
            for name, table in tables.items()
            if len(table)
        },
        path,
    )


def init(path: PathName) -> Path:
    """Write a small working model to edit: a folder of CSV files, or a workbook if the name ends in .xlsx."""
    with as_file(files("sparopt") / "template") as template:
        save(read(template), Path(path))
    return Path(path)
