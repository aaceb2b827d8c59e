"""The library's messages as the screen words them."""

import ast
import re

import pytest

from sparopt.app.messages import message
from sparopt.errors import Answer, with_answers, with_flag
from tests.support import ROOT

FLAG = re.compile(r"(?<![\w-])--[a-z]")


def test_a_question_has_a_button_for_each_answer_and_no_flag():
    answers = [
        Answer("a box holds several", ("--unit", "BOX=N"), "3 rows", blank="the pieces in a box"),
        Answer("a box is one piece", ("--accept", "unit")),
    ]
    shown = message(with_answers("unit", "log.csv: how many are in a BOX?", answers, file="log.csv"))
    assert shown["text"] == "log.csv: how many are in a BOX?"
    assert [(each["label"], each["blank"], each["body"]["flags"]) for each in shown["answers"]] == [
        ("A box holds several", "the pieces in a box", ["--unit", "BOX=N"]),
        ("A box is one piece", "", ["--accept", "unit"]),
    ]


def test_a_header_that_a_shell_would_quote_shows_as_it_is():
    shown = message(with_flag("if that is the price, give", "--column", 'it\'s "$"=price'))
    assert (shown["text"], shown["label"]) == ("if that is the price:", 'Read “it\'s "$"” as price')


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (
            'choose those that are, as in --where "Type=a b", or give --column Type=ignore',
            "choose those that are, for example keep rows where Type is a b, or ignore “Type”",
        ),
        (
            'To count one, add it to --where "Mvt=201,261"',
            "To count one, add it to the filter “Mvt is 201,261”",
        ),
        ("rates lag behind; --trend plans at the new level", "rates lag behind"),
        ("--where keeps no row", "the filter keeps no row"),
        ('"A --b" is not a known part', '"A --b" is not a known part'),
    ],
)
def test_a_flag_within_a_sentence_becomes_words(line, text):
    assert message(line)["text"] == text


def test_no_flag_in_any_of_the_librarys_texts_reaches_the_page():
    for file in (ROOT / "sparopt").rglob("*.py"):
        if file.parent.name in ("app", "cli"):
            continue
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and '"' not in node.value:
                assert not FLAG.search(message(node.value)["text"]), (file.name, node.value)
