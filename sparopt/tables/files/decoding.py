"""The bytes of a text file into text, in whatever encoding it was saved."""

import codecs
import re

from sparopt.errors import Findings, InputError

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
    try:
        text = _decode(data, name, encoding, findings)
    except UnicodeError as error:
        raise InputError(
            f"{name}: cannot be read as text ({error}); give --encoding, or save it as CSV UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file; save it as CSV UTF-8")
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
            raise InputError(f'encoding: "{encoding}" is not a known encoding; try cp1252') from None
    mixed = data.decode("utf-8", "surrogateescape")
    if 2 * len(_STRAY.findall(mixed)) < len(re.findall(r"[^\x00-\x7f]", mixed)):
        findings.warnings.append(f"{name}, row {row}: stray bytes in this UTF-8 file were read as cp1252")
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
    guess = _code_page(data)
    findings.warnings.append(
        f"{name} is not UTF-8 and was read as {guess}; if names look wrong, give --encoding"
    )
    return data.decode(guess)


def _code_page(data: bytes) -> str:
    """Western European unless that reads as nonsense: detectors misjudge a few accents in a table."""
    western = data.decode("cp1252", errors="replace")
    runs = re.search(r"[^\x00-\x7f\xa0]{4}|[a-z][³¹¿ø][a-z]*[³¹¿]|[a-z][³¹¿][a-z]", western)
    if "\ufffd" not in western and not runs:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=[*_CODE_PAGES, "cp1252", "cp850", "mac_roman"]).best()
    return best.encoding if best else "latin-1"
