"""Windows' rules, and a stand-in for Excel."""

import os
from contextlib import ExitStack

import pytest

from sparopt.tables.files import obstacles
from tests.windows_rules import windows_rules


@pytest.fixture
def windows(monkeypatch):
    """Imposes Windows' rules for files, and has sparopt take this system for Windows."""
    monkeypatch.setattr(obstacles, "ON_WINDOWS", True)
    monkeypatch.setattr(obstacles, "_WAITS_SECONDS", (0, 0))
    with windows_rules() as rules:
        yield rules


class Excel:
    """Holds files as Excel does: others may read them, but not change, replace or delete them."""

    def __init__(self, rules):
        self._rules = rules
        self._held = ExitStack()

    def open(self, path):
        if os.name == "nt":
            import _winapi

            access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
            share_reading = 1
            handle = _winapi.CreateFile(str(path), access, share_reading, 0, _winapi.OPEN_EXISTING, 0, 0)
            self._held.callback(_winapi.CloseHandle, handle)
        else:
            self._rules.open_in_excel.append(path)
            self._held.callback(self._rules.open_in_excel.remove, path)

    def close(self):
        self._held.close()


@pytest.fixture
def excel(windows):
    program = Excel(windows)
    yield program
    program.close()
