"""Every error and warning has a code, and the fields that a program needs."""

import ast
import pickle
import re

import pytest

import sparopt
from sparopt.errors import Location, code_of, noted
from tests.support import MODELS, ROOT

# Every package is searched for messages without a code.
COVERED = sorted(path.parent.name for path in (ROOT / "sparopt").glob("*/__init__.py"))

ERRORS = ("InputError", "NoPlanError", "SparoptError", "UnreachableError")
LISTS_OF_MESSAGES = ("errors", "warnings", "notes")
TAKE_THE_CODE_FIRST = ("doubt", "error", "note", "noted", "refusal", "warn", "with_answers")


def name_of(node):
    return getattr(node, "attr", None) or getattr(node, "id", "")


def is_plain_text(node, function):
    """Whether an expression is a bare string or a list of them, as far as its own function shows."""
    match node:
        case ast.JoinedStr() | ast.Constant(value=str()):
            return True
        case ast.BinOp(left=left, right=right) | ast.IfExp(body=left, orelse=right):
            return is_plain_text(left, function) or is_plain_text(right, function)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return any(is_plain_text(item, function) for item in items)
        case ast.ListComp(elt=item) | ast.GeneratorExp(elt=item) | ast.Starred(value=item):
            return is_plain_text(item, function)
        case ast.Name(id=name):
            earlier = [
                assignment
                for assignment in ast.walk(function)
                if isinstance(assignment, ast.Assign)
                and assignment.end_lineno < node.lineno
                and name_of(assignment.targets[0]) == name
            ]
            latest = max(earlier, key=lambda assignment: assignment.lineno, default=None)
            return latest is not None and is_plain_text(latest.value, function)
    return False


def lacks_a_code(node, function):
    """Whether this statement or call makes a message, or hands one on, that has no code."""
    messages = []
    adds_messages = isinstance(node, ast.AugAssign) and name_of(node.target) in LISTS_OF_MESSAGES
    returns_messages = isinstance(node, ast.Return) and function.name.endswith("warnings")
    if adds_messages or returns_messages:
        messages = [node.value]
    elif isinstance(node, ast.Call) and not any(keyword.arg == "code" for keyword in node.keywords):
        called = name_of(node.func)
        if called in ("Note", "Refusal", "minor", "with_flag"):
            return True
        if called in ERRORS:
            messages = node.args
        elif called == "require":
            messages = node.args[1:]
        elif called in ("append", "extend") and name_of(node.func.value) in LISTS_OF_MESSAGES:
            messages = node.args
    return any(is_plain_text(message, function) for message in messages)


def lines_without_a_code(source):
    functions = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    ]
    return sorted(
        {node.lineno for function in functions for node in ast.walk(function) if lacks_a_code(node, function)}
    )


def sources():
    for package in COVERED:
        for file in sorted((ROOT / "sparopt" / package).rglob("*.py")):
            yield file.relative_to(ROOT), file.read_text(encoding="utf-8")


def test_no_message_is_made_without_a_code():
    # The errors package itself defines the makers of notes, which pass their caller's code on.
    found = [
        f"{file}:{line}"
        for file, source in sources()
        if file.name != "notes.py"
        for line in lines_without_a_code(source)
    ]
    assert found == []


@pytest.mark.parametrize(
    ("body", "is_caught"),
    [
        ('raise InputError(f"{name}: no such file")', True),
        ('text = "no such file"\n    raise sparopt.InputError(text)', True),
        ('require(name, "a name is needed")', True),
        ('findings.warnings.append("odd" + name)', True),
        ('findings.errors += [f"{row}: blank" for row in rows]', True),
        ('return Note("odd", Weight.FIRST)', True),
        ('return with_flag("give", "--per", "week")', True),
        ('raise InputError("no such file", code="missing-file")', False),
        ('findings.errors.append(where.note("blank-cell", "blank"))', False),
        ('require(name, noted("no-name", "a name is needed"))', False),
    ],
)
def test_the_search_tells_a_message_without_a_code_from_one_with(body, is_caught):
    assert bool(lines_without_a_code(f"def check():\n    {body}\n")) == is_caught


def test_codes_are_lower_case_words_with_hyphens():
    """This also catches a text that is given where its code belongs."""
    codes = [
        node.args[0].value
        for _, source in sources()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and name_of(node.func) in TAKE_THE_CODE_FIRST
        if node.args and isinstance(node.args[0], ast.Constant)
    ]
    assert "bad-cell" in codes
    assert [code for code in codes if not re.fullmatch(r"[a-z]+(-[a-z]+)*", code)] == []


@pytest.mark.parametrize(
    "folder", sorted(file.parent for file in MODELS.glob("*/parts.csv")), ids=lambda folder: folder.name
)
def test_the_warnings_of_a_shipped_model_have_codes(folder):
    assert [warning for warning in sparopt.read(folder).warnings if not code_of(warning)] == []


def refusal_of(tmp_path, *lines):
    (tmp_path / "parts.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    with pytest.raises(sparopt.InputError) as caught:
        sparopt.read(tmp_path)
    return caught.value


def test_an_error_has_the_code_and_the_fields_of_its_first_line(tmp_path):
    error = refusal_of(tmp_path, "part,Unit cost,demand_per_year,lead_days", "A,3o,1,30", "A,5,1,30")
    assert error.code == "bad-cell"
    assert error.fields == {"file": "parts.csv", "row": 2, "header": "Unit cost", "value": "3o"}
    assert [line.code for line in error.lines] == ["bad-cell", "duplicate"]
    assert (error.lines[1].fields["row"], error.lines[1].fields["first_row"]) == (3, 2)


def test_an_error_keeps_its_code_between_processes(tmp_path):
    error = pickle.loads(
        pickle.dumps(refusal_of(tmp_path, "part,price,demand_per_year,lead_days", "A,-1,1,30"))
    )
    assert (error.code, error.fields["header"]) == ("bad-cell", "price")


def test_an_error_with_no_coded_line_has_the_code_of_its_kind():
    assert [
        kind("why").code for kind in (sparopt.InputError, sparopt.UnreachableError, sparopt.NoPlanError)
    ] == ["bad-input", "unreachable", "no-plan"]
    assert sparopt.InputError("plain", noted("second", "coded", part="A")).fields == {"part": "A"}


@pytest.mark.parametrize(
    ("where", "start"),
    [
        (Location("log.csv"), "log.csv"),
        (Location("log.csv", "Qty"), "log.csv, Qty"),
        (Location("log.csv", "Qty", [4]), "log.csv, row 4, Qty"),
        (Location("log.csv", rows=range(2, 9)), "log.csv, row 2, 3, 4, 5, 6 and 2 more"),
    ],
)
def test_a_note_starts_with_its_place_and_can_be_had_without_it(where, start):
    note = where.note("odd", "this is odd: very")
    assert (note, note.detail) == (f"{start}: this is odd: very", "this is odd: very")
