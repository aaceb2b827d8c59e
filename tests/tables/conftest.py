import textwrap

import pytest

import sparopt
from tests.tables.ways import WAYS, read_in


@pytest.fixture
def read(tmp_path):
    """Reads these lines as the parts table."""

    def read(*lines, **options):
        (tmp_path / "parts.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return sparopt.read(tmp_path, **options)

    return read


@pytest.fixture(params=WAYS)
def model(request, tmp_path, monkeypatch):
    """Reads tables of CSV text with these options, once in each way."""

    def model(options=None, **tables):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        return read_in(request.param, folder, monkeypatch, tables, options or {})

    return model


@pytest.fixture
def export(tmp_path):
    """Reads this text as the whole model. A price and a lead time are set unless `set` says otherwise."""

    def export(text, **options):
        (tmp_path / "export.txt").write_text(textwrap.dedent(text), encoding="utf-8")
        return sparopt.read(tmp_path / "export.txt", **{"set": ["price=10", "lead_days=30"], **options})

    return export
