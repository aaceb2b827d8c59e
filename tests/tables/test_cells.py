"""Numbers, names and headers as planners write them."""

import pytest

import sparopt
from tests.support import close


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "parts.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return sparopt.read(tmp_path, **options)

    return read


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("repair_days", "3o"),
        ("repair_days", "-3"),
        ("repair_days", "inf"),
        ("repair_days", "nan"),
        ("repair_days", "1e999"),
        ("scrap_fraction", "1.2"),
        ("scrap_fraction", "120%"),
        ("mtbf_hours", "0"),
        ("variance_to_mean", "0.5"),
        ("repairers", "1.5"),
    ],
)
def test_a_bad_number_is_named_by_file_row_column_and_value(read, column, value):
    with pytest.raises(sparopt.InputError) as caught:
        read(f"part,price,lead_days,{column}", "A,1,1,1", "", f"B,1,1,{value}")
    assert str(caught.value).startswith(f'parts.csv, row 4, {column}: "{value}" ')
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(("row", "column"), [("A,,1", "price"), (",1,1", "part")])
def test_a_blank_required_cell(read, row, column):
    with pytest.raises(sparopt.InputError, match=f"parts.csv, row 3, {column}: blank"):
        read("part,price,lead_days", "B,1,1", row)


def test_a_missing_column(read):
    with pytest.raises(sparopt.InputError, match=r'parts\.csv.*"price" is missing'):
        read("part,lead_days", "A,1")


def test_an_unknown_column_suggests_the_nearest(read):
    (warning,) = read("part,price,demand_per_year,lead_days,wieght", "A,1,1,1,1").warnings
    assert '"wieght"' in warning
    assert 'did you mean "weight"' in warning


def test_spaces_around_a_quoted_cell_are_dropped_and_those_inside_are_kept(read):
    parts = read("part,price", '"A,1" , "2" ', '"3"" , bent",4').tables["parts"]
    assert dict(zip(parts.part, parts.price, strict=True)) == {"A,1": 2, '3" , bent': 4}


def test_identifiers_stay_text(read):
    names = ["007", "7", "7.0", "1e3", "NA", "nan", "None", "TRUE", "Ölpumpe"]
    assert list(read("part,price", *(f"{name},1" for name in names)).tables["parts"].part) == names


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1,234.50", 1234.5),
        ("1.234,50", 1234.5),
        ("$12", 12),
        ("12,5 €", 12.5),
        ("1 200", 1200),
        ("2E3", 2000),
    ],
)
def test_written_numbers(read, written, value):
    assert read("part,price", f'A,"{written}"').tables["parts"].price[0] == value


def test_an_ambiguous_number_is_refused_until_the_decimal_mark_is_given(read):
    lines = ("part,price", 'A,"1,234"')
    with pytest.raises(sparopt.InputError, match="ambiguous"):
        read(*lines)
    assert read(*lines, decimal="point").tables["parts"].price[0] == 1234
    assert read(*lines, decimal="comma").tables["parts"].price[0] == 1.234


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Lead time (months)", "12", "lead_days", 365),
        ("TAT (weeks)", "2", "repair_days", 14),
        ("repair_hours", "36", "repair_days", 1.5),
        ("Scrap %", "5", "scrap_fraction", 0.05),
        ("scrap_fraction", "5%", "scrap_fraction", 0.05),
        ("Demand per month", "2", "demand_per_year", 24),
    ],
)
def test_headers_in_other_words_and_units(read, header, cell, column, value):
    other = "repair_days" if column == "lead_days" else "lead_days"
    assert read(f"Part No,Unit cost,{other},{header}", f"A,1,1,{cell}").tables["parts"][column][0] == close(
        value
    )


def test_a_time_without_a_unit_is_refused_until_it_is_mapped(read):
    lines = ("part,price,Lead time", "A,1,30")
    with pytest.raises(sparopt.InputError, match="no unit"):
        read(*lines)
    assert read(*lines, columns={"Lead time": "lead_days"}).tables["parts"].lead_days[0] == 30
