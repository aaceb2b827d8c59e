"""Numbers, names and headers as planners write them."""

import pytest

import sparopt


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
        ("repair_days", "5%"),
        ("repair_days", "#N/A"),
        ("repair_days", "(5)"),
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
        ("1'234.50", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("£1,234,567", 1234567),
        ("EUR 12,50", 12.5),
        ("12,- €", 12),
        ("１２．５", 12.5),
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


def test_its_column_settles_an_ambiguous_number(read):
    model = read("part;price;weight", "A;1.234;1,234", "B;2,5;2,5")
    assert model.tables["parts"].iloc[0].tolist() == ["A", 1234, 1.234]
    assert not any("ambiguous" in warning for warning in model.warnings)


def test_other_columns_settle_it_with_a_warning(read):
    model = read("part;price;weight", "A;1.234;2,5")
    assert model.tables["parts"].price[0] == 1234
    assert "ambiguous and was read as 1234" in model.warnings[0]


def test_a_point_between_tabs_is_read_as_a_decimal_with_a_warning(read):
    model = read("part\tprice", "A\t1.234")
    assert model.tables["parts"].price[0] == 1.234
    assert "--decimal comma" in model.warnings[0]


@pytest.mark.parametrize("written", ["1.200", "1,200"])
def test_a_count_has_no_decimals(read, written):
    assert read("part;price;repairers", f"A;1;{written}").tables["parts"].repairers[0] == 1200
    with pytest.raises(sparopt.InputError, match="ambiguous"):
        read("part;price;repairers", f"A;1;{written.replace('2', '0')}")


def test_mixed_currencies_draw_a_warning(read):
    assert "prices in $ and € are not converted" in read("part,price", "A,$5", "B,€6").warnings[0]
    assert "converted" not in read("part,price", "A,$5", "B,6 USD").warnings[0]


def test_a_part_number_that_a_spreadsheet_rounded_draws_a_warning(read):
    assert 'into "5.34001E+12"' in read("part,price", "5.34001E+12,1").warnings[0]


def test_an_export_that_protects_its_zeros(read):
    assert read("part,price", '="007",1').tables["parts"].part[0] == "007"
