"""What ERP systems and languages call things. Each is one TOML file under systems/ or languages/.

docs/extending.md describes the sections of a file. Lists with the same name are joined across the files.
"""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

_FIRST_LANGUAGE = "en"


def split_words(text: str) -> list[str]:
    """Return a name's words, without letter case, accents and punctuation."""
    if not text.isascii():
        unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
        text = unicodedata.normalize("NFC", unaccented)
    return re.findall(r"[^\W_]+", text.lower().replace("%", " percent ").replace("#", " no "))


@lru_cache(4096)
def squash(text: str) -> str:
    """Return a name without its letter case, accents, spaces and punctuation."""
    return "".join(split_words(text))


@cache
def _files() -> dict[str, dict[str, Any]]:
    """Load every dialect's file, by its name.

    Systems come before languages, as their field names are the surer sign of what a column is.
    """
    found = {}
    for folder in ("systems", "languages"):
        listed = {file.name.removesuffix(".toml"): file for file in (files(__name__) / folder).iterdir()}
        for name in sorted(listed, key=lambda name: (name != _FIRST_LANGUAGE, name)):
            if listed[name].name.endswith(".toml"):
                found[name] = tomllib.loads(listed[name].read_text(encoding="utf-8"))
    return found


def lists(section: str, name: str) -> list[list[str]]:
    """Return the list of this name from each file that has one."""
    return [file[section][name] for file in _files().values() if name in file.get(section, {})]


@cache
def entries(section: str, name: str) -> tuple[str, ...]:
    """Return the lists of this name, joined."""
    return tuple(dict.fromkeys(entry for listed in lists(section, name) for entry in listed))


@cache
def words(*names: str) -> frozenset[str]:
    """Return the words of these kinds, in lower case."""
    return frozenset(word.lower() for name in names for word in entries("words", name))


def any_of(*names: str) -> str:
    """Return a regular expression for any pattern of these kinds. It matches nothing if there is none."""
    patterns = [pattern for name in names for pattern in entries("patterns", name)]
    return f"(?:{'|'.join(patterns)})" if patterns else "(?!)"


@cache
def _compiled(names: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(any_of(*names))


def says(text: str, *names: str) -> bool:
    """Return whether a header or a label has a pattern of these kinds somewhere in its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return any(_compiled(names).search(" ".join(split_words(spelling))) for spelling in {text, spaced})


def is_wholly(text: str, *names: str) -> bool:
    """Return whether a pattern of these kinds is the whole of a label's words."""
    return bool(_compiled(names).fullmatch(" ".join(split_words(text))))


@cache
def _squashed(section: str, name: str) -> frozenset[str]:
    return frozenset(map(squash, entries(section, name)))


def is_field(header: str, *roles: str) -> bool:
    """Return whether a header is a field with one of these roles."""
    return any(squash(header) in _squashed("fields", role) for role in roles)


def is_written(header: str, name: str) -> bool:
    """Whether a header is this one. A field name such as MINLEVEL is one word, and Min Level is anybody's."""
    one_word = header.isalnum()
    return squash(header) == squash(name) and (one_word or not (name.isalnum() and name.isupper()))


@dataclass(frozen=True)
class System:
    """An ERP system, and its convention for stock levels."""

    name: str
    title: str
    orders_at_minimum: bool  # Otherwise it orders once the stock is below its minimum.
    upload: Mapping[str, str]  # Its field for each column of the upload sheet; empty if there is none.


@cache
def systems() -> dict[str, System]:
    return {
        name: System(
            name, file["system"]["title"], file["system"]["orders"] != "below", file.get("upload", {})
        )
        for name, file in _files().items()
        if "system" in file
    }


def system_of(headers: Iterable[str]) -> str:
    """Return the system with most of its telling headers among these, or blank."""
    # MinLevel is how anybody's database might spell it.
    headers = [header for header in headers if not re.fullmatch("(?:[A-Z][a-z]+){2,}", header)]
    found = {
        name: sum(is_written(header, sign) for sign in entries("signature", name) for header in headers)
        for name in systems()
    }
    best = max(found, key=found.__getitem__)
    return best if found[best] else ""
