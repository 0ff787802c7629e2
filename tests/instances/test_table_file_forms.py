"""Files as people and spreadsheets save them give the same result as clean ones."""

import csv
import datetime as dt
import io

import openpyxl
import pytest
from cities import write_city
from hypothesis import given
from hypothesis import strategies as st

from shiftcube.instances import InputError, load_instance
from shiftcube.instances.files.delimited import text_rows
from shiftcube.instances.files.numerals import parse_number
from shiftcube.instances.files.problems import InputNotice
from shiftcube.instances.files.times import parse_time

CLEAN = "start,atom,calls_per_hour\n00:00,Sé,0.5\n18:00,Sé,2.875\n"


def folder_for(atom="Sé", **more):
    return write_city(atoms=f"atom\n{atom}", travel=f"base,{atom}\nB,1", demand=None, **more)


def rates(content, name="demand.csv", **more):
    folder = folder_for(**more)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    demand = load_instance(folder).demand
    return dict(zip(demand.starts.tolist(), demand.calls_per_hour[:, 0].tolist(), strict=True))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", ",,\n\n,,,,\n"),
        "Demand, as of May\n\n" + CLEAN,
        ' Calls per Hour ,START,note,Atom\n"2,875", 6 PM,"a, b",Sé \n"0,5",24:00:00,,Sé\n',
    ],
)
def test_text_in_any_encoding_or_dialect_gives_the_same_rates(content):
    assert rates(content) == {0: 0.5, 1080: 2.875}


@pytest.mark.parametrize(("atom", "encoding"), [("Sé", "cp1252"), ("Центральный район города", "cp1251")])
def test_a_code_page_is_read_with_a_notice(atom, encoding):
    with pytest.warns(InputNotice, match=encoding):
        assert rates(CLEAN.replace("Sé", atom).encode(encoding), atom=atom) == {0: 0.5, 1080: 2.875}


def test_a_declared_code_page_is_used():
    assert (
        rates(CLEAN.replace("Sé", "Łódź").encode("cp1250"), atom="Łódź", settings={"files": {"encoding": "cp1250"}})[0]
        == 0.5
    )


def test_a_workbook_with_a_title_and_spreadsheet_times(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Demand"], [], ["Start", "Atom", "calls_per_hour"], [dt.time(0), "Sé", 0.5], [0.75, "Sé", 2.875]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert rates((tmp_path / "book.xlsx").read_bytes(), "demand.xlsx") == {0: 0.5, 1080: 2.875}


def test_an_ambiguous_number_names_the_setting_that_settles_it():
    content = 'start,calls_per_hour\n00:00,"2,875"\n'
    with pytest.raises(InputError, match=r"row 2.*thousands.*decimal ="):
        rates(content)
    assert rates(content, settings={"files": {"decimal": ","}}) == {0: 2.875}


def test_settings_with_a_bom_and_windows_line_ends():
    settings = write_city() / "instance.toml"
    settings.write_bytes(settings.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_instance(settings.parent).target.response_minutes == 10


@pytest.mark.parametrize(
    "content", [b"\x00\x01\x02\xff" * 50, b"PK\x03\x04broken", b'start,calls_per_hour\n"00:00,1\n1,2\n3,4\n']
)
def test_a_broken_file_is_refused_by_name(content):
    with pytest.raises(InputError, match=r"demand\.csv"):
        rates(content)


@pytest.mark.parametrize(
    ("text", "minute"),
    [
        ("6:00", 360),
        ("06:00:00", 360),
        ("6 AM", 360),
        ("12 a.m.", 0),
        ("12:30pm", 750),
        ("24:00", 1440),
        ("0.25", 360),
        ("0630", 390),
        ("1899-12-30 06:00:00", 360),
    ],
)
def test_each_way_to_write_a_time_is_read(text, minute):
    assert parse_time(text, 1440).minute == minute


@pytest.mark.parametrize("text", ["6", "0.30", "24:01", "13 PM", "6:00:30", "-1:00", "T 06:00", "06:60"])
def test_text_that_is_not_a_time_is_refused(text):
    with pytest.raises(ValueError, match=r"time|minute"):
        parse_time(text, 10080)


def test_day_names_may_be_shortened():
    assert {parse_time(f"{day} 6:00", 10080).days for day in ("Thu", "thursday", "THURS.", "Th")} == {(3,)}


@given(st.integers(0, 10**11), st.booleans())
def test_numbers_read_back_in_either_convention(cents, grouped):
    text = format(cents / 100, ",.2f" if grouped else ".2f")
    assert (
        parse_number(text, ".", "") == parse_number(text.translate(str.maketrans(",.", ".,")), ",", "") == cents / 100
    )


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file():
    content = "start,atom,calls_per_hour,note\n00:00,Sé,0.5,Köln\n18:00,Sé,2.875,caf".encode() + b"\xe9\n"
    with pytest.warns(InputNotice, match="stray"):
        assert rates(content) == {0: 0.5, 1080: 2.875}


def test_settings_with_no_break_spaces_and_a_name_in_capitals():
    folder = write_city()
    text = (folder / "instance.toml").read_text().replace("format = ", "format\u00a0=\u00a0")
    (folder / "instance.toml").unlink()
    (folder / "INSTANCE.TOML").write_text(text, "utf-8")
    assert load_instance(folder).target.response_minutes == 10


@given(
    st.lists(
        st.lists(st.text('ab,"\n', max_size=8), min_size=1, max_size=4),
        max_size=5,
    ),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_rows_are_split_as_the_csv_module_wrote_them(rows, quoting):
    rows, text = [[*row, "x"] for row in rows], io.StringIO(newline="")
    csv.writer(text, quoting=quoting).writerows(rows)
    text.seek(0)
    found = list(text_rows(text, ",", False))
    assert [cells for _, cells in found] == rows
    assert [number for number, _ in found] == [
        1 + k + "".join(map("".join, rows[:k])).count("\n") for k in range(len(rows))
    ]
