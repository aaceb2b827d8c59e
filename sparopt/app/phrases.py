"""The screen's words for the library's tables, columns and flags."""

from pathlib import PureWindowsPath

_TABLES = {
    "parts": "the parts list",
    "history": "the history",
    "stock": "the stock",
    "previous": "the previous plan",
}
_ACTIONS_OF_A_WORD = {
    "--blanks": "take blanks as {}",
    "--per": "sum by {}",
    "--dates": "read dates {}",
    "--decimal": "take the {} as the decimal mark",
    "--sheet": "read the sheet “{}” as the parts list",
    "--latest": "take the {} period as the latest",
    "--plants": "keep the plants {}",
    "--accept": "keep this reading",
}
_ACTIONS_OF_A_PAIR = {
    "--where": "keep rows where {} is {}",
    "--issues": "count as demand the rows where {} is {}",
    "--returns": "count as returns the rows where {} is {}",
    "--unit": "count one {} as {}",
}


def table_words(table: str) -> str:
    return _TABLES.get(table, f"the {column_words(table)} table")


def column_words(name: str) -> str:
    return name.removesuffix("!").replace("_", " ")


def action(flag: str, value: str) -> str:
    """Return what a flag does, as a phrase that starts with a verb, or blank if the app cannot do it."""
    left, _, right = value.rpartition("=") if flag == "--column" else value.partition("=")
    if flag == "--no-default-targets":
        return "plan without the model's own targets"
    if flag in _ACTIONS_OF_A_WORD:
        return _ACTIONS_OF_A_WORD[flag].format(value)
    if flag == "--header-row":
        row = value.rpartition("=")[2]
        return "read it with no header" if row == "0" else f"take row {row} as the header"
    if not (left and right):
        return ""
    if flag in _ACTIONS_OF_A_PAIR:
        return _ACTIONS_OF_A_PAIR[flag].format(left, right)
    if flag == "--column":
        column = f"column {left.rpartition('@')[2]}" if "@" in left else f"“{left}”"
        return f"ignore {column}" if right == "ignore" else f"read {column} as {column_words(right)}"
    if flag == "--set":
        return f"fill blank {column_words(left.rpartition('.')[2])} with {right}"
    if flag == "--table":
        return f"read {PureWindowsPath(right).name.replace(':', ' › ')} as {table_words(left)}"
    return ""


def sentence_case(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:]
