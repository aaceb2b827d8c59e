"""The bytes of a text file into text, in whatever encoding it was saved."""

import codecs
import re

from sparopt.errors import Findings, InputError, Location, file_note, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949"]
_STRAY = re.compile("[\udc80-\udcff]")


def decode(data: bytes, name: str, encoding: str | None, findings: Findings) -> str:
    """Return a file's bytes as text. `encoding` is used only if they are neither marked nor UTF-8."""
    try:
        text = _decode(data, name, encoding, findings)
    except UnicodeError as error:
        problem = f"cannot be read as text ({error}); give --encoding, or save it as CSV UTF-8"
        raise InputError(file_note(name, "bad-encoding", problem, flag="--encoding")) from None
    if "\0" in text:
        raise InputError(file_note(name, "unreadable-file", "this is not a text file; save it as CSV UTF-8"))
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes, name: str, encoding: str | None, findings: Findings) -> str:
    for mark, marked in _MARKS:
        if data.startswith(mark):
            return data.decode(marked)
    if data[:2000].count(0) > len(data[:2000]) / 5:
        return data.decode("utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
    if encoding:
        try:
            return data.decode(encoding)
        except LookupError:
            text = f'encoding: "{encoding}" is not a known encoding; try cp1252'
            raise refusal("bad-flag", text, flag="--encoding", value=encoding) from None
    mixed = data.decode("utf-8", "surrogateescape")
    if 2 * len(_STRAY.findall(mixed)) < len(re.findall(r"[^\x00-\x7f]", mixed)):
        where = Location(name, rows=[row])
        findings.warnings.append(
            where.note("stray-bytes", "stray bytes in this UTF-8 file were read as cp1252")
        )
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
    guess = _code_page(data)
    text = f"{name} is not UTF-8 and was read as {guess}; if names look wrong, give --encoding"
    findings.warn("guessed-encoding", text, file=name, encoding=guess)
    return data.decode(guess)


def _code_page(data: bytes) -> str:
    """Guess the code page.

    It is Western European unless that reads as nonsense, as detectors misjudge a few accents.
    """
    western = data.decode("cp1252", errors="replace")
    nonsense = re.search(r"[^\x00-\x7f\xa0]{4}|[a-z][³¹¿ø][a-z]*[³¹¿]|[a-z][³¹¿][a-z]", western)
    if "\ufffd" not in western and not nonsense:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=[*_CODE_PAGES, "cp1252", "cp850", "mac_roman"]).best()
    return best.encoding if best else "latin-1"
