"""Tables that an ERP system saves as a web page (HTML or MHTML), or as an Excel 2003 XML spreadsheet."""

import datetime
import email
import re
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

from sparopt.tables.files.workbooks.limits import check_span
from sparopt.tables.files.workbooks.number_formats import formatted, meaningful_code
from sparopt.tables.files.workbooks.ods import open_ods
from sparopt.tables.files.workbooks.survey import UNCALCULATED, Rows, Sheets, Survey

_SHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"
_WIDEST_SPAN = 1000


def is_markup(text: str) -> bool:
    start = text[:2000].lstrip("\ufeff \t\r\n").lower()
    tabular = start.startswith("<") and re.search(r"<(?:\w+:)?table\b", text, re.IGNORECASE)
    return start.startswith("mime-version:") or bool(tabular)


def declared_encoding(data: bytes) -> str | None:
    found = re.match(
        rb"""\s*<.{0,2000}?(?:charset|encoding)=["']?([\w-]+)""", data, re.IGNORECASE | re.DOTALL
    )
    return found[1].decode() if found else None


def open_markup(text: str) -> Sheets:
    text = text.lstrip("\ufeff \t\r\n")
    if re.search(r"<(?:\w+:)?Workbook\b[^>]*office:spreadsheet", text[:5000]):
        return _xml_sheets(ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text)))
    if "<office:document" in text[:5000]:  # A flat .ods.
        return open_ods(re.sub(r"^<\?xml[^>]*>", "", text).encode(), len(text))
    page = _Page()
    page.feed(_unwrapped(text) if not text.startswith("<") else text)
    page.close()
    tables = [survey.applied(rows) for rows, survey in page.tables if any(map(any, rows))]
    # A long list is cut into a table for each printed page, under the same header.
    joined: list[Rows] = []
    for rows in tables:
        if joined and rows[0] == joined[-1][0]:
            joined[-1] += rows[1:]
        else:
            joined.append(rows)
    sheets = {f"table {number}": rows for number, rows in enumerate(joined, 1)}
    return Sheets(dict.fromkeys(sheets, True), sheets.__getitem__)


def _unwrapped(text: str) -> str:
    """Return the web pages in an MHTML message, joined."""
    pages = []
    for part in email.message_from_bytes(text.encode()).walk():
        body = part.get_payload(decode=True) if part.get_content_type() == "text/html" else None
        if isinstance(body, bytes):
            coded = part.get("Content-Transfer-Encoding", "").lower() in ("base64", "quoted-printable")
            pages.append(body.decode(part.get_content_charset("utf-8") if coded else "utf-8", "replace"))
    return "".join(pages)


def _span(attributes: dict[str, str | None], name: str) -> int:
    written = (attributes.get(name) or "").strip()
    return min(max(int(written), 1), _WIDEST_SPAN) if written.isdecimal() else 1


class _Page(HTMLParser):
    """Gathers the tables of a web page, which may stand inside each other."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[tuple[Rows, Survey]] = []
        self._open: list[tuple[Rows, Survey, dict[int, int]]] = []  # With the last row taken in each column.
        self._text: list[str] | None = None
        self._place = (0, 0)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            self.tables.append(([], Survey()))
            self._open.append((*self.tables[-1], {}))
        elif tag == "br":
            self.handle_data(" ")
        elif self._open and tag == "tr":
            self._open[-1][0].append([])
        elif self._open and tag in ("td", "th"):
            self._start_cell(_span(dict(attrs), "rowspan"), _span(dict(attrs), "colspan"))

    def _start_cell(self, down: int, across: int) -> None:
        rows, survey, taken = self._open[-1]
        if not rows:
            rows.append([])
        row = len(rows) - 1
        column = len(rows[-1])
        while taken.get(column, -1) >= row:
            column += 1
        check_span(len(rows), column + across)
        rows[-1] += [""] * (column + across - len(rows[-1]))
        if down > 1:
            taken |= dict.fromkeys(range(column, column + across), row + down - 1)
            survey.merged.append(((row, column), (row + down - 1, column + across - 1)))
        self._text = []
        self._place = (row, column)

    def handle_data(self, data: str) -> None:
        if self._text is not None and self.lasttag not in ("script", "style"):
            self._text.append(data)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table" and self._open:
            self._open.pop()

    def close(self) -> None:
        super().close()
        self._end_cell()

    def _end_cell(self) -> None:
        if self._text is not None:
            self._open[-1][0][self._place[0]][self._place[1]] = " ".join("".join(self._text).split())
        self._text = None


def _xml_sheets(root: ElementTree.Element) -> Sheets:
    codes = {
        style.get(f"{_SHEET}ID"): number_format.get(f"{_SHEET}Format", "").replace("Percent", "0%")
        for style in root.iterfind("{*}Styles/{*}Style")
        for number_format in style.iterfind("{*}NumberFormat")
    }
    sheets = {sheet.get(f"{_SHEET}Name", ""): sheet for sheet in root.iterfind("{*}Worksheet")}

    def rows(name: str) -> Rows:
        found = Rows()
        survey = Survey()
        for line in sheets[name].iterfind("{*}Table/{*}Row"):
            row = int(line.get(f"{_SHEET}Index", len(found) + 1)) - 1
            cells: list[Any] = []
            for cell in line.iterfind("{*}Cell"):
                column = int(cell.get(f"{_SHEET}Index", len(cells) + 1)) - 1
                down, across = (int(cell.get(f"{_SHEET}Merge{way}", 0)) for way in ("Down", "Across"))
                check_span(row + 1, column + across + 1)
                value = _xml_value(cell, meaningful_code(codes.get(cell.get(f"{_SHEET}StyleID"), "")))
                cells += [""] * (column - len(cells)) + [value] + [""] * across
                if down > 0:
                    survey.merged.append(((row, column), (row + down, column + across)))
            check_span(row + 1, 1)
            found += [*([] for _ in range(row - len(found))), cells]
        return survey.applied(found)

    return Sheets({name: sheet.find(".//{*}Visible") is None for name, sheet in sheets.items()}, rows)


def _xml_value(cell: ElementTree.Element, code: str) -> Any:
    data = cell.find("{*}Data")
    if data is None:
        return UNCALCULATED if cell.get(f"{_SHEET}Formula") else ""
    kind = data.get(f"{_SHEET}Type")
    text = "".join(data.itertext())
    if kind == "Number" and text.strip():
        return formatted(float(text), code) if code else float(text)
    return datetime.datetime.fromisoformat(text) if kind == "DateTime" and text.strip() else text
