"""Keeps the files that are dropped on the page, under safe names and within limits."""

import asyncio
import re
import tempfile
import time
import unicodedata
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from sparopt.app.refusal import Refusal

MOST_BYTES = 200_000_000
MOST_BYTES_IN_ALL = 1_000_000_000
MOST_FILES = 50
# Windows takes these names for devices, in any folder.
_DEVICES = re.compile(r"(?i)(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)")
_LONGEST_PATH = 245  # Windows allows 259, and a download copies the file to a folder with a longer name.
_SHORTEST_NAME = 30
_ATTEMPTS = 10
_PAUSE_SECONDS = 0.1


def safe_name(given: str, longest: int = 200) -> str:
    """Return a name that stays within one folder. It is the planner's own wherever that is harmless."""
    name = re.sub(r'[:*?"<>|]', "_", re.split(r"[/\\]", given)[-1])
    name = "".join(character if character.isprintable() else "_" for character in name).strip(". ")
    name = name[-longest:].encode()[-200:].decode(errors="ignore").lstrip(". ") or "file"
    return f"_{name}" if _DEVICES.match(name) else name


def caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def new_place(folder: Path, given: str) -> Path:
    return folder / safe_name(given, max(_LONGEST_PATH - len(str(folder)), _SHORTEST_NAME))


def _place(folder: Path, given: str) -> Path:
    """Return an upload's path. Names that differ only in case are one file, as on Windows and a Mac."""
    path = new_place(folder, given)
    earlier = (file for file in folder.iterdir() if caseless(file.name) == caseless(path.name))
    return next(earlier, path)


def once_free(change: Callable[[], object]) -> None:
    """Replace or remove an upload, which Windows refuses while the worker or a virus scanner reads it."""
    for _ in range(_ATTEMPTS - 1):
        with suppress(PermissionError):
            change()
            return
        time.sleep(_PAUSE_SECONDS)
    change()


def exchange(folder: Path, arriving: dict[Path, Path], aside: Path) -> None:
    """Move every upload aside, and bring each arriving file to its place. At a failure, all go back."""
    moves = [(file, aside / f"earlier-{number}") for number, file in enumerate(folder.iterdir())]
    moves += [(file, place) for place, file in arriving.items()]
    with ExitStack() as undoing:
        for source, target in moves:
            once_free(partial(source.replace, target))
            undoing.callback(target.replace, source)
        undoing.pop_all()


def _check_size(name: str, size: int, others: int) -> None:
    if size > MOST_BYTES:
        limit = f"{MOST_BYTES // 10**6} MB"
        raise Refusal(
            f"{name} is larger than {limit}. Export fewer rows or columns.", code="too-large", status=413
        )
    if size + others > MOST_BYTES_IN_ALL:
        limit = f"{MOST_BYTES_IN_ALL // 10**6:,} MB"
        raise Refusal(
            f"With {name}, the files would pass {limit}. Remove one first.", code="too-large", status=413
        )


async def chunks_of(file: Path) -> AsyncIterator[bytes]:
    yield file.read_bytes()


async def receive(folder: Path, given: str, stated_size: int, chunks: AsyncIterator[bytes]) -> Path:
    """Save an upload, and return its path. A file of the same name is replaced, but only by a whole one."""
    path = _place(folder, given)
    others = [other.stat().st_size for other in folder.iterdir() if other != path]
    if len(others) >= MOST_FILES:
        raise Refusal(f"There are {MOST_FILES} files already. Remove one first.", code="too-many", status=413)
    _check_size(path.name, stated_size, sum(others))
    with tempfile.TemporaryDirectory(dir=folder.parent, ignore_cleanup_errors=True) as scratch:
        arriving = Path(scratch) / "arriving"
        with arriving.open("wb") as file:
            async for chunk in chunks:
                _check_size(path.name, file.tell() + len(chunk), sum(others))
                file.write(chunk)
        await asyncio.to_thread(once_free, lambda: arriving.replace(path))
    return path
