"""The library's errors, warnings and questions, worded for the screen.

A message has its `text`. It may also have `pieces`, which are that text with links and buttons in it; a
`fix`, which is the flags that settle it, and their `label`; or `answers`, if it is a question.
"""

import re
from collections.abc import Iterable
from typing import Any

import sparopt
from sparopt.app import wording
from sparopt.app.phrases import action, column_words, sentence_case

MOST_MESSAGES = 100
_LONGEST_ABOUT = 500
_LONGEST_QUESTION = 160
_VALUE = rf"""[^\s"']+|{wording.QUOTED_VALUE}"""
_LEAD_IN = r"[,;:]? (?:or )?(?:give|as in)"


def _label(flags: tuple[str, ...]) -> str:
    """Return the label of a button for these flags, or blank if the app cannot do all that they do."""
    if len(flags) == 1:
        return sentence_case(action(flags[0], ""))
    phrases = [action(flag, value) for flag, value in zip(flags[::2], flags[1::2], strict=False)]
    return sentence_case(" and ".join(phrases)) if all(phrases) else ""


def _about(line: str) -> str:
    """Return some text that names the sheet which the message is about."""
    fields = getattr(line, "fields", {})
    return f"{fields.get('file', '')} {line}".strip()[:_LONGEST_ABOUT]


def _worded(text: str) -> dict[str, Any]:
    pieces = wording.pieces(text)
    shown: dict[str, Any] = {"text": "".join(map(wording.as_text, pieces))}
    if not all(isinstance(piece, str) for piece in pieces):
        shown["pieces"] = pieces
    return shown


def _record(line: Any, label: str) -> str:
    """Return how an answer is listed once it is given. A "Yes" means nothing without its question."""
    if line.code == "missing-column" and "column" in line.fields:
        question = f"{column_words(str(line.fields['column']))}:"
    else:
        question = line.plain.removeprefix(str(line.fields.get("file", ""))).lstrip(",: ")
    if len(question) > _LONGEST_QUESTION:
        question = question[:_LONGEST_QUESTION] + "…"
    return f"{sentence_case(question)} {label}"[:_LONGEST_ABOUT]


def _question(line: Any) -> dict[str, Any]:
    answers = []
    for answer in line.answers:
        label = sentence_case(answer.label)
        body = {"label": _record(line, label), "flags": list(answer.flags), "about": _about(line)}
        shown = {"label": label, "evidence": answer.evidence, "blank": answer.blank}
        answers.append(shown | {"route": "answers", "body": body})
    text = line.plain
    if line.code == "missing-column":
        text += " You can also choose it from the menu under its header, below."
    return _worded(text) | {"answers": answers}


def message(line: str) -> dict[str, Any]:
    """Return one of the library's messages as the page shows it."""
    if getattr(line, "answers", ()):
        return _question(line)
    flags = tuple(getattr(line, "flags", ()))
    label = _label(flags)
    text = wording.for_the_screen(line)
    if label and len(flags) > 1:  # The button takes the place of the flags.
        ending = rf"{_LEAD_IN}(?: {flags[0]} (?:{_VALUE}))*$"
        text = re.sub(ending, ":", getattr(line, "plain", text))
    shown = _worded(text)
    buttons = [
        piece["flags"] for piece in shown.get("pieces", ()) if isinstance(piece, dict) and "flags" in piece
    ]
    if label and list(flags) not in buttons:
        shown |= {"fix": list(flags), "label": label}
    if label or buttons:
        shown["about"] = _about(line)
    return shown


def messages(lines: Iterable[str]) -> list[dict[str, Any]]:
    lines = list(lines)
    shown = lines[:MOST_MESSAGES]
    if len(lines) > MOST_MESSAGES:
        shown.append(f"and {len(lines) - MOST_MESSAGES:,} more")
    return [message(line) for line in shown]


def problems_of(error: sparopt.SparoptError) -> list[dict[str, Any]]:
    return messages(error.problems if isinstance(error, sparopt.InputError) else error.lines)
