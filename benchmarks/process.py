"""Time and peak memory of a fresh process, on Linux and macOS."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class ProcessError(Exception):
    """A measured process failed."""


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run_python(
    arguments: Sequence[str], environment: Mapping[str, str] | None = None, folder: Path = ROOT
) -> Usage:
    """A child's peak starts from its parent's, so the caller must stay small: no NumPy, no sparopt."""
    variables = {**os.environ, **(environment or {})}
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        command = [sys.executable, *arguments]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=errors, cwd=folder, env=variables
        ) as child:
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - start
        if child.returncode:
            errors.seek(0)
            raise ProcessError(f"exit code {child.returncode}\n{errors.read().decode(errors='replace')}")
        return Usage(seconds, usage.ru_maxrss * _RSS_UNIT / 1e6)
