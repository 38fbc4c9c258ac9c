import csv
import gzip
import io
import random
import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ionlake.errors import InputError
from ionlake.ingest.csv.delimited import read_delimited
from ionlake.ingest.text.decoding import read_head, text_blocks
from ionlake.ingest.text.findings import Findings


def table_of(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_delimited(path, lambda names: "key" in names)


@pytest.mark.parametrize(
    ("separator", "cells", "numbers"),
    [
        (";", ["1,5", "1.234,5", "1.234", "-2,5E-3"], [1.5, 1234.5, 1234, -0.0025]),
        (";", ["1,234", "7"], [1.234, 7]),
        (";", ["1.234", "0.5"], [1.234, 0.5]),
        (",", ['"1,234.5"', '"1,234"'], [1234.5, 1234]),
        (",", ["1.5D+02", "\u22123", ""], [150, -3, None]),
        ("\t", ["1,234", "0,5"], [1.234, 0.5]),
    ],
)
def test_numbers(tmp_path, separator, cells, numbers):
    table = table_of(
        tmp_path,
        "".join(
            f"key{separator}{c}\n".replace("key", "7", i > 0) for i, c in enumerate(["x", *cells])
        ),
    )
    assert table.numbers("x").to_list() == numbers
    assert table.warnings == []


@pytest.mark.parametrize("text", ['key,x\n1,"1,234"\n', "key;x\n0.5;1,234\n0,5;1\n"])
def test_a_comma_that_may_mark_thousands_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"line 2, column x: '1,234' is ambiguous"):
        table_of(tmp_path, text).numbers("x")


def test_names_and_units(tmp_path):
    table = table_of(tmp_path, "# note\n# Key, Wind Speed [m/s],x,x,*,\n,,V,,,\n1,2,3,4,5,\n")
    assert table.names == ["key", "wind_speed", "x", "x_2", "_"]
    assert [table.units[name] for name in table.names] == ["", "m/s", "V", "", ""]
    assert table.lines.to_list() == [4]


def test_a_quoted_cell_may_span_lines(tmp_path):
    table = table_of(tmp_path, 'key,note\n1,"one,\n\ntwo"\n2,x\n')
    assert table.cells.rows() == [("1", "one,\n\ntwo"), ("2", "x")]
    assert table.lines.to_list() == [2, 5]


def test_stray_quotation_marks_do_not_swallow_rows(tmp_path):
    with pytest.raises(InputError, match=r"line 2, column note: .* quotation mark"):
        table_of(tmp_path, 'key,note\n1,5" long\n2,x\n3,6" long\n')


def test_a_later_header_may_not_change_a_unit(tmp_path):
    with pytest.raises(InputError, match="line 3, column x: a later header changes the unit"):
        table_of(tmp_path, "key,x (V)\n1,2\nkey,x (mV)\n3,4\n")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(
    texts=st.lists(st.text('ab,;"é\u4e2d', min_size=1, max_size=6), min_size=1, max_size=12),
    separator=st.sampled_from(",;\t"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    block_bytes=st.integers(1, 60),
)
def test_what_the_csv_module_writes_is_read_back_at_any_block_size(
    tmp_path, monkeypatch, texts, separator, line_end, encoding, block_bytes
):
    monkeypatch.setattr("ionlake.ingest.csv.delimited.BLOCK_BYTES", block_bytes)
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, lineterminator=line_end)
    rows = [(str(number), text) for number, text in enumerate(texts)]
    header = [("key", "text"), ("s", "")]
    writer.writerows([*header, *rows, *header, *rows])
    table = table_of(tmp_path, file.getvalue().encode(encoding))
    assert table.cells.rows() == rows * 2
    assert table.lines[-1] == 4 + 2 * len(rows)


def test_the_head_of_a_binary_file_is_empty(tmp_path):
    (tmp_path / "a").write_bytes(random.Random(1).randbytes(5000))
    assert read_head(tmp_path / "a") == ""


def test_a_gzip_bomb_is_refused_without_being_unpacked(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1,2\n" * 2**20) * 500)  # 2 GB
    tracemalloc.start()
    with pytest.raises(InputError, match="decompressed size is past the limit"):
        sum(map(len, text_blocks(tmp_path / "a.gz", 2**22, Findings())))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 64e6


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="a line is longer than the limit"):
        table_of(tmp_path, "key,x\n" + "1" * 2**21)
