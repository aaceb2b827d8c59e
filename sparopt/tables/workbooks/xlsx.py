"""Surveying an .xlsx workbook. Its sheets are searched as bytes, many times faster than parsing them."""

import re
from xml.etree import ElementTree
from zipfile import ZipFile

from sparopt.tables.workbooks.survey import Place, Survey, check_span, check_unpacked, telling_styles

_CELL = rb"""<(?:\w+:)?c\s(?=[^<>]*?\br=["']([A-Z]+)(\d+)["'])"""
_FILLED = re.compile(_CELL + rb"[^<>]*(?<!/)>")
_FORMULA = rb"(?:<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>))"
_ERROR = re.compile(_CELL + rb"""[^<>]*\bt=["']e["'][^<>]*>%s?<(?:\w+:)?v>([^<]*)""" % _FORMULA)
_UNCALCULATED = re.compile(_CELL + rb"""(?![^<>]*\bt=["']str)[^<>]*>%s(?:<v ?/>|<v></v>)?</c>""" % _FORMULA)


def survey_xlsx(archive: ZipFile, sheet: int, size: int) -> Survey:
    content = archive.read(_sheet_path(archive, sheet))
    _check_span(content)
    _check_shared_text(archive, content, size)
    survey = Survey()
    if re.search(rb"""t=["']e["']""", content):
        survey.errors |= {_place(*place): text.decode() for *place, text in _ERROR.findall(content)}
    if b"<f" in content:
        places = (_place(*place) for place in _UNCALCULATED.findall(content))
        survey.errors |= dict.fromkeys(places, "#formula saved without its value")
    if shown := _telling_styles(archive):
        styles = b"|".join(b"%d" % style for style in shown)
        for *place, style in re.findall(
            _CELL + rb"""[^<>]*\bs=["'](%s)["'][^<>]*(?<!/)>""" % styles, content
        ):
            survey.note_style(_place(*place), shown[int(style)])
    return survey


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, sum((letter - 64) * 26**n for n, letter in enumerate(reversed(letters))) - 1


def _sheet_path(archive: ZipFile, sheet: int) -> str:
    attributes = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")[sheet].attrib
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _check_span(content: bytes) -> None:
    wide, long = (re.search(rb"""r=["']%s""" % far, content) for far in (rb"[A-Z]{2}", rb"[A-Z]+\d{5}"))
    if (wide and long) or re.search(rb"""r=["'](?:[A-Z]{3}|[A-Z]+\d{7})""", content):
        cells = _FILLED.findall(content)
        columns = max((_place(letters, b"1")[1] for letters in {letters for letters, _ in cells}), default=0)
        check_span(max((int(row) for _, row in cells), default=0), columns + 1)


def _check_shared_text(archive: ZipFile, content: bytes, size: int) -> None:
    """A text is stored once, but the reader copies it for every cell that shows it."""
    if "xl/sharedStrings.xml" not in archive.namelist():
        return
    lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", archive.read("xl/sharedStrings.xml"))[1:]]
    if max(lengths, default=0) > 1000:
        used = map(int, re.findall(rb"""t=["']s["'][^<>]*><(?:\w+:)?v>(\d+)""", content))
        check_unpacked(sum(lengths[n] for n in used if n < len(lengths)), size)


def _telling_styles(archive: ZipFile) -> dict[int, int]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    return telling_styles(
        [int(style.get("numFmtId", 0)) for style in root.iterfind("{*}cellXfs/{*}xf")],
        {int(f.get("numFmtId", 0)): f.get("formatCode", "") for f in root.iterfind("{*}numFmts/{*}numFmt")},
    )
