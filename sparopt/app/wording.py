"""Rewords a message for the screen, where there are no flags to type.

A message that reads differently there is known by its code. In any message, a flag in the middle of the text
is found by its syntax, and becomes a button, a link or plain words.
"""

import re
import shlex
from typing import Any

from sparopt.app.forms import Goal, KitGoal, PhaseGoal, Reading
from sparopt.app.phrases import action

# Text; or {"field", "value"} for a link to a form's field; or {"label", "flags"} for a button.
Piece = str | dict[str, Any]

QUOTED_VALUE = r""""[^"]*"|'(?:[^']|'"'"')*'"""
_FLAG = r"""(?<![\w"“-])--[a-z][a-z-]*[a-z]"""
_RULE_FLAGS = "column|where|set|table|issues|returns|unit|header-row"
_MENTION = re.compile(
    rf"(?P<lead>\b[Gg]ive |\bas in |\bor |\bwith )?"
    rf"(?:(?P<rule>--(?:{_RULE_FLAGS}|sheet|accept)) (?P<value>{QUOTED_VALUE}|\S+=\S*[^\s.,;:])"
    rf"|(?P<flag>{_FLAG})(?: (?P<word>[a-z][a-z-]*))?)"
)
_FORM_FIELDS = {*Goal.model_fields, *Reading.model_fields, "holdout", "judged", "penalty"}
# A plan's messages speak of --gap and --period too, and its form has neither.
_STUDY_FIELDS = {*PhaseGoal.model_fields, *KitGoal.model_fields} - {"gap", "period"}
_FIELDS = (_FORM_FIELDS | _STUDY_FIELDS) - {"columns", "set", "where"}
# What the screen has in place of a flag that is named with no value.
_NOUNS = {
    "--column": "your choice of column",
    "--where": "the filter",
    "--set": "the fill for blanks",
    "--table": "the menu “Use it as”",
    "--sheet": "the menu “Use it as”",
    "--header-row": "the menu “Header”",
    "--issues": "your choice of issues",
    "--returns": "your choice of returns",
    "--unit": "your answer about units",
    "--accept": "your answer",
}
# Flags whose value is only a placeholder, with what the screen says in their stead.
_PLACEHOLDERS = (
    (r'(?:give |with )?--column "(?:That name|HEADER)=\w+"', "choose it from the menu under that column"),
    (r'--column "@\w+=NAME"', "the menu under it"),
    (r"give --table \w+=FILE", "drop it in"),
    (r"--set ([\w.]+)=VALUE", r"--set \1=…"),
    (r"--systems N --hours-per-year H", "--systems and --hours-per-year"),
    (r"(--[a-z-]+-per-year) [A-Z]\b", r"\1"),
    (r"solve --objective annual", "--objective annual"),
)


def for_the_screen(line: Any) -> str:
    """Return a message's text, or the screen's own where its code has one."""
    fields = getattr(line, "fields", {})
    match getattr(line, "code", ""):
        case "unknown-column":
            return str(line.plain)
        case "balance-before":
            return f"{line.plain}; drop in today's stock too"
        case "rates-from-history":
            parts = "1 part" if fields["parts"] == 1 else f"{fields['parts']:,} parts"
            return f"rates are estimated from the history for {parts}"
        case "default-targets":
            return f"the model's settings give {', '.join(map(_flag_of, fields['targets']))}:"
        case "unreachable-target" if "target" in fields:
            # The screen has no need of a 0 to lift a target.
            return str(line.plain)
        case "column-not-used" if fields.get("topic") == "levels":
            headers = ", ".join(f'"{header}"' for header in fields["headers"])
            verb = "is" if len(fields["headers"]) == 1 else "are"
            return (
                f"{headers} {verb} not used: today's levels are judged by a plan's report and by a back-test"
            )
    return str(line)


def _flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _field(flag: str) -> str:
    name = flag.removeprefix("--").removeprefix("no-").replace("-", "_")
    return name if name in _FIELDS else ""


def _is_for_the_command_only(clause: str) -> bool:
    flags = re.findall(_FLAG, re.sub(r'"[^"]*"', "", clause))
    return any(not _field(flag) and flag not in _NOUNS for flag in flags)


def _without_command_advice(text: str) -> str:
    """Leave out the later clauses that name a flag which the screen has nothing for."""
    first, *others = re.split(r"(?=; )", text)
    return first + "".join(clause for clause in others if not _is_for_the_command_only(clause))


def _rule_pieces(mention: re.Match[str]) -> list[Piece]:
    flag = mention["rule"]
    lead = mention["lead"] or ""
    try:
        value = "".join(shlex.split(mention["value"]))
    except ValueError:  # A header's own quotation marks may leave one open.
        value = mention["value"]
    phrase = action(flag, value)
    if not phrase:
        return [lead, _NOUNS[flag]]
    button = {"label": phrase, "flags": [flag, value]}
    if not lead and flag == "--where":
        return [button | {"label": f"the filter “{value.replace('=', ' is ', 1)}”"}]
    if not lead:
        is_advice = re.match(r" (?:fills|reads|drops|gives|keeps)\b", mention.string[mention.end() :])
        return ["the choice to ", button if is_advice else phrase]
    return [{"as in ": "for example ", "or ": "or ", "with ": "by the choice to "}.get(lead, ""), button]


def _flag_pieces(mention: re.Match[str]) -> list[Piece]:
    flag = mention["flag"]
    lead = mention["lead"] or ""
    word = mention["word"] or ""
    field = _field(flag)
    if field:
        return [lead, {"field": field, "value": word}]
    noun = _NOUNS.get(flag, f"the command's “{flag[2:].replace('-', ' ')}” option")
    return [lead.replace("ive ", "o to "), noun, f" {word}" if word else ""]


def _is_quoted(text: str, position: int) -> bool:
    """Return whether a position is within quotation marks, where the text is the planner's own."""
    return text.count('"', 0, position) % 2 == 1 and text.count('"') % 2 == 0


def pieces(text: str) -> list[Piece]:
    """Return the text, with something to press or some plain words wherever it named a flag."""
    for pattern, words in _PLACEHOLDERS:
        text = re.sub(pattern, words, text)
    text = _without_command_advice(text)
    found: list[Piece] = []
    end = 0
    for mention in _MENTION.finditer(text):
        if _is_quoted(text, mention.start()):
            continue
        found.append(text[end : mention.start()])
        found += _rule_pieces(mention) if mention["rule"] else _flag_pieces(mention)
        end = mention.end()
    found.append(text[end:])
    return [piece for piece in found if piece]


def as_text(piece: Piece) -> str:
    if isinstance(piece, str):
        return piece
    if "label" in piece:
        return str(piece["label"])
    return f"{piece['field'].replace('_', ' ')} {piece['value']}".strip()
