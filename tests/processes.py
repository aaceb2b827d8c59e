"""Finding and interrupting the processes that tests start, on any system."""

import os
import sys

import psutil


def real_process(pid):
    """On Windows, a virtual environment's python.exe only starts the real one, and waits for it."""
    process = psutil.Process(pid)
    if os.name == "nt" and sys.prefix != sys.base_prefix:
        (process,) = (child for child in process.children() if child.name() == "python.exe")
    return process
