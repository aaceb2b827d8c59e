"""The zip archive that holds an .xlsx or an .xlsb workbook."""

import io
import posixpath
from xml.etree import ElementTree
from zipfile import ZipFile


class Package:
    """A zip archive whose members name each other, in any letter case."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        self.workbook = self.related("", "officeDocument") or "xl/workbook.xml"

    def read(self, path: str) -> bytes:
        return self._archive.read(self._members[path.lower()]) if path.lower() in self._members else b""

    def copy_with(self, members: dict[str, bytes]) -> io.BytesIO:
        changed = {self._members[path.lower()]: content for path, content in members.items()}
        copy = io.BytesIO()
        with ZipFile(copy, "w") as archive:
            for name in self._members.values():
                archive.writestr(name, changed.get(name) or self._archive.read(name))
        copy.seek(0)
        return copy

    def links(self, path: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the path of each member that this one names, by the link's identifier."""
        folder, name = posixpath.split(path)
        listed = self.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        return {
            link.get("Id", ""): (
                link.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/"),
            )
            for link in (ElementTree.fromstring(listed) if listed else ())
        }

    def related(self, path: str, kind: str) -> str:
        return next((target for link_kind, target in self.links(path).values() if link_kind == kind), "")

    def beside_workbook(self, kind: str) -> bytes:
        suffix = posixpath.splitext(self.workbook)[1]
        return self.read(self.related(self.workbook, kind) or f"xl/{kind}{suffix}")
