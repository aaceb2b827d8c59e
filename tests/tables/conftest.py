import pytest

import sparopt


@pytest.fixture
def read(tmp_path):
    """Reads these lines as the parts table."""

    def read(*lines, **options):
        (tmp_path / "parts.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return sparopt.read(tmp_path, **options)

    return read
