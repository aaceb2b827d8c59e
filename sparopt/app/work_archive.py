"""Packs saved work into one zip archive, and unpacks one that may be damaged or come from anybody.

The members are asked for by fixed names, and each is written under its number.
"""

import shutil
import zlib
from collections.abc import Sequence
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from pydantic import BaseModel, Field, ValidationError

from sparopt.app import uploads
from sparopt.app.refusal import Refusal
from sparopt.app.work_format import FORMAT_VERSION, SavedWork

SUFFIX = ".sparopt"
# It comes first, so the start of the file has its name. By that the page knows a file that was renamed.
INDEX = "sparopt-work.json"
MOST_INDEX_BYTES = 100_000_000
MOST_BYTES = uploads.MOST_BYTES_IN_ALL + MOST_INDEX_BYTES
_START_BYTES = 64
_ENCRYPTED = 0x1
_ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, OverflowError, ValueError)


class _Version(BaseModel):
    """The one field that every format has."""

    format_version: int = Field(ge=1, strict=True)


def _member(number: int) -> str:
    return f"files/{number}"


def _megabytes(size: int) -> str:
    return f"{size // 10**6:,} MB"


def _excess(index_size: int, file_sizes: Sequence[int]) -> str:
    """Return which limit the contents pass, or blank."""
    if len(file_sizes) > uploads.MOST_FILES:
        return f"it holds more than {uploads.MOST_FILES} files"
    if max(file_sizes, default=0) > uploads.MOST_BYTES:
        return f"one of its files is larger than {_megabytes(uploads.MOST_BYTES)}"
    if sum(file_sizes) > uploads.MOST_BYTES_IN_ALL:
        return f"its files are larger than {_megabytes(uploads.MOST_BYTES_IN_ALL)} in all"
    if index_size > MOST_INDEX_BYTES:
        return f"its plan and its choices are larger than {_megabytes(MOST_INDEX_BYTES)}"
    return ""


def pack(saved: SavedWork, files: Sequence[Path], path: Path) -> None:
    """Write the archive. What could not be opened again is refused."""
    index = saved.as_json().encode()
    excess = _excess(len(index), [file.stat().st_size for file in files])
    if excess:
        raise Refusal(f"This work is too large to save: {excess}.", code="too-large", status=413)
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        archive.writestr(INDEX, index)
        for number, file in enumerate(files):
            archive.write(file, _member(number))


def unopened(problem: str, code: str, status: int = 422) -> Refusal:
    return Refusal(f"{problem} Nothing has been changed.", code=code, status=status)


def damaged(name: str, why: str) -> Refusal:
    return unopened(f"{name} is damaged: {why}. Open another copy of it.", "damaged-work")


def check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise unopened(
            f"{name} is larger than {_megabytes(MOST_BYTES)}, the most for saved work.", "too-large", 413
        )


def _is_plain(member: ZipInfo) -> bool:
    """Only with these methods does reading stop at the size that a member states."""
    is_packed_plainly = member.compress_type in (ZIP_STORED, ZIP_DEFLATED)
    return is_packed_plainly and not member.flag_bits & _ENCRYPTED and member.header_offset >= 0


def _check_members(archive: ZipFile, name: str) -> None:
    members = archive.infolist()
    if not all(map(_is_plain, members)):
        raise damaged(name, "it is not packed as sparopt packs it")
    sizes = [member.file_size for member in members if member.filename != INDEX and not member.is_dir()]
    excess = _excess(archive.getinfo(INDEX).file_size, sizes)
    if excess:
        raise unopened(f"{name} is too large once it is unpacked: {excess}.", "too-large", 413)


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    where = ".".join(map(str, fault["loc"]))[:100] or INDEX
    return f"{where} cannot be read ({fault['msg'].removeprefix('Value error, ')[:200]})"


def _index(archive: ZipFile, name: str) -> SavedWork:
    with archive.open(INDEX) as member:
        text = member.read(MOST_INDEX_BYTES + 1)  # With no size, a false one would be unpacked in full first.
    try:
        version = _Version.model_validate_json(text).format_version
        if version > FORMAT_VERSION:
            problem = (
                f"{name} was saved by a newer sparopt, in format {version}. "
                f"This one reads format {FORMAT_VERSION}, so upgrade sparopt to open it."
            )
            raise unopened(problem, "newer-work")
        return SavedWork.model_validate_json(text)
    except ValidationError as error:
        raise damaged(name, _first_fault(error)) from None


def _not_work(name: str) -> Refusal:
    return unopened(f"{name} is not work that sparopt saved. If it is data, add it under Data.", "not-work")


def _starts_as_work(path: Path) -> bool:
    with path.open("rb") as file:
        return INDEX.encode() in file.read(_START_BYTES)


def unpack(path: Path, name: str, folder: Path) -> tuple[SavedWork, list[Path]]:
    """Check a whole archive, and return what it says with its files, which are written to `folder`.

    `name` is what the planner calls the archive.
    """
    is_work = _starts_as_work(path)
    try:
        with ZipFile(path) as archive:
            if not is_work and INDEX not in archive.namelist():
                raise _not_work(name)
            is_work = True
            _check_members(archive, name)
            saved = _index(archive, name)
            files = [folder / str(number) for number in range(len(saved.files))]
            for number, file in enumerate(files):
                with archive.open(_member(number)) as member, file.open("wb") as copy:
                    shutil.copyfileobj(member, copy)
    except _ZIP_FAULTS:
        if is_work:
            raise damaged(name, "it is cut short, or some of it has been altered") from None
        raise _not_work(name) from None
    return saved, files
