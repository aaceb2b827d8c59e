"""Writes a model's tables."""

from pathlib import Path

import numpy as np

from sparopt.model import Model, network_of
from sparopt.results.erp_upload import upload_system
from sparopt.tables.files.writing import write_model
from sparopt.tables.schema import FORMAT_VERSION
from sparopt.tables.settings import with_settings, without_settings


def save(model: Model, path: Path) -> None:
    """Write a model in the standard columns and units, which need none of the settings for reading."""
    network = network_of(model)
    settings = without_settings(network.given["settings"], ("column", "decimal", "encoding", "dates"))
    system = upload_system(network)  # The standard headers no longer show where the data came from.
    settings = with_settings(settings, format_version=FORMAT_VERSION, erp=system.name if system else None)
    frames = {}
    for name, table in {**network.given, "settings": settings}.items():
        if len(table):
            frames[name] = table.take(np.argsort(table.rows, kind="stable")).frame()
    write_model(frames, path)
