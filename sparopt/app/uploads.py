"""Keeps the files that are dropped on the page, under safe names and within limits."""

import re
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from sparopt.app.refusal import Refusal

MOST_BYTES = 200_000_000
MOST_BYTES_IN_ALL = 1_000_000_000
MOST_FILES = 50
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")  # On Windows, in any folder.


def safe_name(given: str) -> str:
    """Return a name that stays within one folder. It is the planner's own wherever that is harmless."""
    name = re.sub(r'[:*?"<>|]', "_", re.split(r"[/\\]", given)[-1])
    name = "".join(character if character.isprintable() else "_" for character in name).strip(". ")
    name = name.encode()[-200:].decode(errors="ignore").lstrip(". ") or "file"
    return f"_{name}" if _DEVICES.match(name) else name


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


async def receive(folder: Path, given: str, stated_size: int, chunks: AsyncIterator[bytes]) -> Path:
    """Save an upload, and return its path. A file of the same name is replaced, but only by a whole one."""
    path = folder / safe_name(given)
    others = [other.stat().st_size for other in folder.iterdir() if other != path]
    if len(others) >= MOST_FILES:
        raise Refusal(f"There are {MOST_FILES} files already. Remove one first.", code="too-many", status=413)
    _check_size(path.name, stated_size, sum(others))
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        arriving = Path(scratch) / "arriving"
        with arriving.open("wb") as file:
            async for chunk in chunks:
                _check_size(path.name, file.tell() + len(chunk), sum(others))
                file.write(chunk)
        arriving.replace(path)
    return path
