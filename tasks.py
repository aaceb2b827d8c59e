"""Runs the demonstration or the tests in a virtual environment of their own, on any system.

It needs only Python: `python tasks.py demo`, or `python tasks.py test` with any of pytest's arguments.
"""

import argparse
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).absolute().parent
ENVIRONMENT = ROOT / ".venv"
# It is named in full, since PowerShell does not by default run the script that would activate it.
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def run(*command):
    """Run a command in the project's folder, and end with its exit code if it fails."""
    code = subprocess.call([str(word) for word in command], cwd=ROOT)
    if code:
        sys.exit(code)


def is_current(stamp):
    return stamp.exists() and stamp.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime


def link_by_relative_path():
    """pip records this folder in UTF-8, but Windows' Python 3.11 reads that in a code page."""
    for link in ENVIRONMENT.glob("Lib/site-packages/*sparopt.pth"):
        link.write_text(os.path.relpath(ROOT, link.parent), encoding="ascii")


def install(for_development):
    """Make the environment and install sparopt there, unless that was done since pyproject.toml changed."""
    plain = ENVIRONMENT / "installed"
    full = ENVIRONMENT / "installed-dev"
    if is_current(full if for_development else plain):
        return
    print(f"Installing sparopt and its libraries in {ENVIRONMENT.name}; later runs skip this.", flush=True)
    if not any(PYTHON.parent.glob("pip*")):
        run(sys.executable, "-m", "venv", ENVIRONMENT)
    if for_development:
        # The tests import little of all this, so bytecode is written only as they do.
        run(PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--editable", ".[dev]")
    else:
        run(PYTHON, "-m", "pip", "install", "--quiet", "--editable", ".")
    link_by_relative_path()
    plain.touch()
    if for_development:
        full.touch()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["demo", "test", "install"], help="install prepares for the tests")
    parser.add_argument(
        "arguments", nargs=argparse.REMAINDER, help="passed on to sparopt solve, or to pytest"
    )
    options = parser.parse_args()
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"sparopt needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the command too, which answers it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    install(for_development=options.task != "demo")
    if options.task == "demo":
        run(PYTHON, "-m", "sparopt", "solve", "models/airline", *options.arguments)
    elif options.task == "test":
        run(PYTHON, "-m", "sparopt", "warm")  # Otherwise each process of the tests compiles for itself.
        run(PYTHON, "-m", "pytest", "-n", "2", *options.arguments)


if __name__ == "__main__":
    main()
