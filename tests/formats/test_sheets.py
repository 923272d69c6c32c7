"""What a person sees in a sheet is what is read."""

import gzip
import io
import re
import zipfile
from contextlib import suppress
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import InputError
from planner.formats.excel import workbook, xls_records
from planner.formats.excel.number_formats import NumberFormat
from planner.formats.files import Packed
from planner.formats.reading import load
from planner.formats.selection import to_selection
from tests.formats.workbooks import Formatted, book

SAMPLES = Path(__file__).with_name("workbook_samples")
LINKS = [["from", "to", "capacity"], ["A", "B", 10], ["B", "C", 10]]
HEADER = ["from", "to", "bandwidth"]
HIDDEN = {"hidden": True}


def read(*books, times=None, **selection):
    """The instance in workbooks named x, y and so on, and the notes as one text."""
    notes = []
    files = [Packed(name, data) for name, data in zip("xyz", books, strict=False)]
    return load(files, notes.append, times=times, selection=to_selection(**selection)).instance, "\n".join(notes)


def orders(*rows, finish=None, **options):
    """The demands of a sheet with these rows, and the notes."""
    instance, notes = read(book(Links=LINKS, Orders=(rows, finish)), **options)
    return instance.demands, notes


def sizes(demands):
    return [str(demand.bandwidth) for demand in demands]


def rewritten(data, change):
    """A zip archive with `change` applied to each member's content."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(out := io.BytesIO(), "w") as copy:
        for member in archive.namelist():
            copy.writestr(member, change(member, archive.read(member)))
    return out.getvalue()


def sample(ending):
    return gzip.decompress((SAMPLES / f"seen.{ending}.gz").read_bytes())


@pytest.mark.parametrize(
    ("code", "number", "shown"),
    [
        ('0 "Gbps"', 10, "10 Gbps"),
        (r"0.0\ \m\s", 4.25, "4.25 ms"),
        ('General" km"', 1e21, "1000000000000000000000 km"),
        ('@" Gbps"', 10, "10 Gbps"),
        ('#,##0.0,," Mbps"', 2_500_000, "2.5 Mbps"),
        ("0,.0", 1500, "1.5"),
        ("#,##0,", 10_000, "10"),
        ("0.00%", 0.9995, "99.95%"),
        ('0"%"', 80, "80%"),
        ("000", 7, "007"),
        ('"CKT-"0000', 12, "CKT-0012"),
        ("000-00", 1234, "012-34"),
        ('[>=1000]0.0,"G";0"M"', 2500, "2.5G"),
        ('[>=1000]0.0,"G";0"M"', 999, "999M"),
        ('[Red][<1]0" low";[>9]0" high";0" fair"', 5, "5 fair"),
        ('[<1]0" low"', 5, "5"),
        ('"Yes";;"No"', 0, "No"),
        ('0" ms";(0" ms")', -3, "-3 ms"),
        ("#,##0.00 [$€-407]", 1200.5, "1200.5 €"),
        ('_(* #,##0_);_(* (#,##0);_(* "-"??_);_(@_)', 0, "0"),
        ('0.0E+00" bps"', 1e9, "1000000000 bps"),
        ("# ##0", 12345, "12345"),
        ("mm:ss.000", 1, "1"),
        (";;;", 5, "5"),
    ],
)
def test_number_formats(code, number, shown):
    assert str(NumberFormat(code).show(number)) == shown


@settings(max_examples=200)
@given(st.text('0#?,.;%"\\[]<=$e+-/@_*hG ', max_size=12), st.integers(-(10**6), 10**6))
def test_no_format_code_changes_the_number_that_a_cell_holds(code, number):
    shown = NumberFormat(code).show(number)
    assert getattr(shown, "typed", shown) == number


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([1.125, "2,5"], ["1.125", "2.5"]),
        ([1.125, 0.5, "2,5", "1,125", "1.000"], ["1.125", "0.5", "2.5", "1.125", "1000"]),
        ([1.125, "1.000.000"], ["1.125", "1000000"]),
        ([1.125, "1,000.5"], ["1.125", "1000.5"]),
        ([Formatted(1.125, '0.000 "Gbps"'), "2,5 Gbps"], ["1.125", "2.5"]),
        ([0.1 + 0.2, 1e-7, 1e15], ["0.3", "1E-7", "1000000000000000"]),
    ],
)
def test_a_typed_number_is_never_guessed_at(cells, expected):
    demands, _ = orders(["from", "to", "bandwidth (Gbps)", "Price"], *[["A", "B", cell, 1.125] for cell in cells])
    assert sizes(demands) == expected
    assert demands[0].attributes == {"Price": "1.125"}


def test_a_typed_number_does_not_tell_the_decimal_mark_of_a_text():
    with pytest.raises(InputError, match=r"Orders\]:3: bandwidth is '1,125', which can be read in two ways"):
        orders(HEADER, ["A", "B", 2.5], ["A", "B", "1,125"])


def test_units_in_formats_are_read():
    links = [[*LINKS[0], "delay", "length"], ["A", "B"]]
    links[1] += [Formatted(10, '0 "Gbps"'), Formatted(250, '0 "us"'), Formatted(1500, '0,"km"')]
    demands = [HEADER, ["A", "B", Formatted(500, '0 "Mbps"')], ["A", "B", Formatted(2e9, '0,,,"G"')]]
    instance, _ = read(book(Links=links, Orders=demands))
    (link,) = instance.links
    assert (instance.unit, link.capacity, link.delay, link.length) == ("Gbps", 10, Decimal("0.25"), Decimal("1.5"))
    assert sizes(instance.demands) == ["0.5", "2"]


@pytest.mark.parametrize(
    ("field", "cell", "value", "note"),
    [
        ("bandwidth", Formatted(2500, '0.0,"k"'), 2500, None),
        ("bandwidth (Mbps)", Formatted(2e6, '0,,"M"'), 2_000_000, None),
        ("bandwidth", Formatted(10_000, "#,##0,"), 10, "10 where a cell holds 10000"),
        ("bandwidth", Formatted(0, '0;0;"none"'), 0, None),
        ("bandwidth", Formatted(5, "$0"), 5, None),
        ("value", Formatted(1200.5, "$#,##0"), Decimal("1200.5"), None),
        ("value", Formatted(3, '0 "points"'), 3, "format's 'points' is not used"),
        ("min_trust", Formatted(0.8, "0%"), Decimal("0.8"), None),
        ("duration", Formatted(3, '0 "slots"'), 3, None),
        ("id", Formatted(7, '"SO-"000'), "SO-007", None),
        ("protection", Formatted(1, '"Yes";;"No"'), "link", "is taken as a backup"),
    ],
)
def test_a_format_is_read_as_its_column_needs(field, cell, value, note):
    others = {} if field.startswith("bandwidth") else {"bandwidth": 1}
    (demand,), notes = orders(["from", "to", field, *others], ["A", "B", cell, *others.values()])
    assert getattr(demand, field.split()[0]) == value
    assert note in notes if note else "number format" not in notes


@pytest.mark.parametrize("cell", [Formatted(5, '0 "MB/s"'), Formatted(0.5, "0%")])
def test_a_rate_in_a_unit_that_is_not_known_is_refused(cell):
    with pytest.raises(InputError, match=r"Orders\]:2: bandwidth is '5"):
        orders(HEADER, ["A", "B", cell])


def test_a_unit_that_a_whole_column_shows_serves_other_sheets_as_a_headings_does():
    _, notes = orders(HEADER, ["A", "B", Formatted(5, '0 "Gbps"')])
    assert "x[Links]: its numbers are taken to be in 'Gbps'" in notes
    with pytest.raises(InputError, match="its numbers have no unit"):
        orders(HEADER, ["A", "B", Formatted(5, '0 "Gbps"')], ["A", "B", Formatted(5, '0 "Mbps"')])


def test_the_users_own_cells_are_kept_as_they_are_seen():
    cells = {
        "99.95%": Formatted(0.9995, "0.00%"),
        "00123": Formatted(123, "00000"),
        "$12.5": Formatted(12.5, "$0.00"),
        "2027-03-01": Formatted(datetime(2027, 3, 1), "d/m/yy"),
        "2027-03-01 14:30": Formatted(datetime(2027, 3, 1, 14, 30), "d/m/yy h:mm"),
        "02:30": Formatted(time(2, 30), "h:mm"),
        "26:00:05": Formatted(timedelta(hours=26, seconds=5), "[h]:mm:ss"),
        "TRUE": True,
    }
    (demand,), _ = orders([*HEADER, *(f"Own {n}" for n in range(len(cells)))], ["A", "B", 1, *cells.values()])
    assert list(demand.attributes.values()) == list(cells)


@pytest.mark.parametrize(
    ("cell", "slots"),
    [(Formatted(2 / 24, "h:mm"), 4), (Formatted(26 / 24, "[h]:mm"), 52), (Formatted(90, '0 "min"'), 3), (5, 5)],
)
def test_dates_and_durations(cell, slots):
    start = Formatted(46447.04166666666, "yyyy-mm-dd hh:mm")
    times = {"start_time": "2027-03-01", "slot_length": "30min"}
    (demand,), _ = orders([*HEADER, "earliest", "duration"], ["A", "B", 1, start, cell], times=times)
    assert (demand.earliest, demand.duration) == (2, slots)


def test_merged_cells_count_for_each_row_and_column():
    def merge(sheet, _):
        sheet.merge_range("A1:E1", "Orders of March")
        sheet.merge_range("A3:A5", "Acme")
        sheet.merge_range("B3:B5", "A")
        sheet.merge_range("D4:E5", "")
        sheet.write("D4", 7)
        sheet.set_row(2, options=HIDDEN)

    header = ["Customer", *HEADER, "reverse_bandwidth"]
    demands, notes = orders([], header, ["", "", "B", 1], ["", "", "B"], ["", "", "C"], finish=merge)
    found = [(one.attributes["Customer"], one.source, one.bandwidth, one.reverse_bandwidth) for one in demands]
    assert found == [("Acme", "A", 7, 7)] * 2
    assert "x[Orders]:4: a rate in merged cells counts in full" in notes
    assert "x[Orders]:1: 'Orders of March' is above the header" in notes


@pytest.mark.parametrize(
    ("top", "below", "merges"),
    [
        (["A End", "", "Z End", "", "CIR"], ["Site", "Port", "Site", "Port", "Mbps"], "A1:B1 C1:D1"),
        (["A End", "", "Z End", "", "CIR (Mbps)"], ["Name", "Port", "Name", "Port", ""], "A1:B1 C1:D1 E1:E2"),
        (["From", "Port", "To", "Rates (Mbps)", ""], ["", "", "", "EIR", "CIR"], "A1:A2 B1:B2 C1:C2 D1:E1"),
        (["Ends", "", "", "", "CIR (Mbps)"], ["From", "Port", "To", "Rack", ""], "A1:D1 E1:E2"),
    ],
)
def test_a_header_of_two_rows(top, below, merges):
    def merge(sheet, _):
        for cells in merges.split():
            sheet.merge_range(cells, top["ABCDE".index(cells[0])])

    instance, _ = read(book(Links=LINKS, Orders=([top, below, ["A", "p", "B", "q", 5]], merge)))
    assert [(one.source, one.target, one.bandwidth) for one in instance.demands] == [("A", "B", 5)]
    assert instance.unit == "Mbps"


def test_a_heading_merged_over_two_columns_leaves_the_first_row_a_row():
    def merge(sheet, _):
        sheet.merge_range("D1:E1", "Remarks")

    (demand,), _ = orders(HEADER, ["A", "B", "5", "new", "urgent"], finish=merge)
    assert (demand.bandwidth, demand.attributes) == (5, {"Remarks": "new", "Remarks 2": "urgent"})


def test_a_row_of_units_and_a_row_of_totals():
    def finish(sheet, _):
        sheet.merge_range("A5:B5", "Total")

    demands, notes = orders(
        HEADER, ["", "", "Mbps"], ["A", "B", 1.5], ["A", "C", 2], ["", "", "=SUM(C3:C4)"], finish=finish
    )
    assert sizes(demands) == ["1.5", "2"]
    assert "x[Orders]:2: " in notes
    assert "x[Orders]:5: " in notes


def test_hidden_rows_are_left_out_and_lines_stay_rows():
    def hide(sheet, _):
        for row in (2, 3, 5, 20):
            sheet.set_row(row, options=HIDDEN)

    rows = [["from", "to", "bandwidth\n(Gbps)"], *[["A", "B", size] for size in range(1, 6)]]
    demands, notes = orders(*rows, finish=hide)
    assert sizes(demands) == ["1", "4"]
    assert "x[Orders]:3: 3 hidden or filtered rows are left out: 3-4, 6. " in notes
    with pytest.raises(InputError, match=r"x\[Orders\]:7: bandwidth is 'much'"):
        orders(*rows, ["A", "B", "much"], finish=hide)


def test_a_hidden_column_is_read_only_if_no_other_gives_its_field():
    def hide(sheet, _):
        sheet.set_column("C:F", options=HIDDEN)

    header = [*HEADER, "Margin", "max_hops", "Status", "CIR"]
    rows = [header, ["A", "B", 99, 0.4, 2, "Active", 5], ["A", "B", 99, 0.1, 2, "Cancelled", 6]]
    (demand,), notes = orders(*rows, finish=hide)
    assert (demand.bandwidth, demand.max_hops, demand.attributes) == (5, 2, {"Status": "Active"})
    assert "the hidden columns 'bandwidth' and 'Margin' are left out" in notes
    assert "the hidden columns 'max_hops' and 'Status' are read" in notes
    assert sizes(orders(*rows, finish=hide, where={"Margin": "0.4"}, columns={"bandwidth": "bandwidth"})[0]) == ["99"]


def test_a_matrix_is_read_as_it_is_seen():
    def hide(sheet, _):
        sheet.set_column("D:D", options=HIDDEN)

    small, large = Formatted(500, '0 "Mbps"'), Formatted(1.125, '0.0 "Gbps"')
    demands, notes = orders(["Mbps", "A", "B", "C"], ["A", "", small, 1], ["B", large, "", 1], ["C", 0, 0], finish=hide)
    assert sizes(demands) == ["500", "1125"]
    assert "the hidden column 'C' is left out" in notes


def test_sheets_are_chosen_by_being_seen_or_by_name():
    old = ([HEADER, ["A", "B", 2]], lambda sheet, _: sheet.hide())
    data = book(Links=LINKS, Orders=[HEADER, ["A", "B", 1]], **{"Old orders": old})
    instance, notes = read(data)
    assert sizes(instance.demands) == ["1"]
    assert "'Old orders' is left out. To read all, give --sheet Links --sheet Orders --sheet 'Old orders'." in notes
    assert sizes(read(data, sheets=["links", "Old orders"])[0].demands) == ["2"]
    with pytest.raises(InputError, match=r"x: there is no sheet 'Order', which --sheet names\. Did you mean 'Orders'"):
        read(data, sheets=["Links", "Order"])


def test_a_workbook_of_which_no_sheet_is_named_is_read_whole():
    quarters = book(Q1=[HEADER, ["A", "B", 1]], Q2=[HEADER, ["A", "B", 2]])
    instance, notes = read(book(Sheet1=LINKS), quarters, sheets="Q2")
    assert (len(instance.links), sizes(instance.demands)) == (2, ["2"])
    assert "x: --sheet names none of its sheets" in notes


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["A", "B", "=3*4"], "bandwidth is '=3*4', a formula in C2 that was never calculated. Open"),
        (["A", '=IF(1<2,"B")', 1], "target is '=IF(1<2,\"B\")', a formula in B2 that was never calculated"),
        (["A", "B", 1, "=Z9"], "status is '=Z9', a formula in D2"),
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(row, message):
    with pytest.raises(InputError, match=re.escape(f"x[Orders]:2: {message}")):
        orders([*HEADER, "Status"], row)


def test_a_result_of_zero_counts_once_a_spreadsheet_has_saved_it():
    data = book(Links=LINKS, Orders=[HEADER, ["A", "B", "=1-1"]])
    saved = rewritten(data, lambda _, xml: xml.replace(b' fullCalcOnLoad="1"', b""))
    assert sizes(read(saved)[0].demands) == ["0"]


def test_a_formula_among_the_users_own_gets_a_note_and_an_error_is_no_name():
    (demand,), notes = orders([*HEADER, "Price"], ["A", "B", 1, "=C2*9"])
    assert demand.attributes == {"Price": "=C2*9"}
    assert "the formula in D2 was never calculated" in notes
    with pytest.raises(InputError, match="target is '#N/A', an error in B2"):
        orders(HEADER, ["A", "", 1], finish=lambda sheet, _: sheet.write_formula("B2", "=NA()", None, "#N/A"))


@pytest.mark.parametrize(
    "respell",
    [
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: xml.replace(b'"', b"'"),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb'<c (r="\w+") (s="\w+")', rb"<c \2 \1", xml).replace(b'hidden="1"', b'hidden="true"'),
    ],
)
def test_the_xml_may_be_spelled_as_other_programs_do(respell):
    rows = [HEADER, ["A", "B", 1], ["A", "B", Formatted(5000, "0,")]]
    data = book(Links=LINKS, Orders=(rows, lambda sheet, _: sheet.set_row(1, options=HIDDEN)))
    other = rewritten(data, lambda member, xml: respell(xml) if "worksheets/" in member else xml)
    assert sizes(read(other)[0].demands) == ["5"]


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_each_kind_of_workbook_is_seen_alike(ending):
    """LibreOffice saved the samples."""
    instance, notes = read(sample(ending), times={"slot_length": "1h"})
    assert [(link.id, link.capacity, link.delay) for link in instance.links] == [
        ("CKT-007", 10, Decimal("1.125")),
        ("CKT-008", Decimal("0.4"), Decimal("2.5")),
    ]
    assert [(one.id, one.bandwidth, one.duration, *one.attributes.values()) for one in instance.demands] == [
        ("012-34", Decimal("0.5"), 2, "Acme", "99.95%"),
        ("012-36", Decimal("0.012"), 26, "Acme", "#DIV/0!"),
    ]
    for words in ("hidden sheet 'Old' is left out", "filtered row is left out: 3.", "column 'Margin' is left out"):
        assert words in notes


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_a_damaged_workbook_is_refused_or_read(ending):
    random = Random(0)

    def damaged(_, content):
        content = bytearray(content)
        for _ in range(len(content) // 6000):
            content[random.randrange(len(content))] = random.choice(b'0159"<A\0')
        return bytes(content)

    outcomes = 0
    for _ in range(20):
        with suppress(InputError):
            read(damaged("", sample(ending)) if ending == "xls" else rewritten(sample(ending), damaged))
            outcomes -= 1
        outcomes += 1
    assert outcomes > 0


def test_what_cannot_be_seen_in_an_older_workbook_is_said(monkeypatch):
    monkeypatch.setattr(xls_records, "_BIFF8", b"\x00\x07")
    notes = []
    with suppress(InputError):
        load([Packed("x", sample("xls"))], notes.append)
    assert "hidden rows cannot be seen" in "".join(notes)


def test_rows_that_stand_for_millions_are_refused():
    def repeated(_, xml):
        xml = xml.replace(b"<table:table-row ", b'<table:table-row table:number-rows-repeated="999999" ', 1)
        return xml.replace(b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="99" ', 1)

    with pytest.raises(InputError, match="30,000,000 cells"):
        read(rewritten(sample("ods"), repeated))


@pytest.mark.parametrize(
    ("member", "content", "message"),
    [
        ("word/document.xml", "", "this is a Word document"),
        ("visio/document.xml", "", "this is a Visio drawing"),
        ("xl/workbook.bin", "", r"this is a binary Excel workbook \(.xlsb\)"),
        ("mimetype", "application/vnd.oasis.opendocument.text", "this is an OpenDocument text"),
        ("links.csv", "", "this zip archive is no Excel workbook. Unpack it"),
    ],
)
def test_another_archive_is_named(member, content, message):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr(member, content)
    with pytest.raises(InputError, match=f"x: {message}"):
        read(out.getvalue())


@pytest.mark.parametrize(("stream", "message"), [("WordDocument", "is a Word document"), ("Other", "OLE compound")])
def test_another_compound_file_is_named(stream, message):
    def entry(name):  # of the directory: a name in 64 bytes, and its length
        return name.encode("utf-16-le").ljust(64, b"\0") + bytes([2 * len(name) + 2])

    with pytest.raises(InputError, match=f"x: this {message}"):
        read(sample("xls").replace(entry("Workbook"), entry(stream)))


def test_all_sheets_and_rows_are_there_for_a_reader_that_wants_them():
    assert list(dict(workbook.sheets(sample("xlsx"), "x"))) == ["Links", "Orders", "Old"]


def test_a_gnpy_workbook_goes_to_its_own_reader():
    links = [["", "", "east"], ["Node A", "Node Z", "Distance (km)"], ["A", "B", 50], ["B", "C", 60], ["C", "A", 70]]
    service = [["route id", "Source", "Destination", "System: spacing", "path bandwidth"], [0, "A", "C", 50, 100]]
    data = book(Links=(links, lambda sheet, _: sheet.set_row(4, options=HIDDEN)), Service=service)
    instance, notes = read(data)
    assert ([link.length for link in instance.links], len(instance.demands)) == ([50, 60], 1)
    assert "x[Links]:5: 1 hidden or filtered row" in notes
    assert read(data, sheets="Links")[0].demands == ()
