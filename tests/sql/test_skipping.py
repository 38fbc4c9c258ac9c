"""A filter on time or partition skips files, and never changes an answer."""

import shutil
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import cli, fetch, write_hour

import ionlake
from ionlake.sql import table_files

START = datetime(2006, 2, 1)
HOURS = 5


@pytest.fixture(scope="module")
def hours(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hours")
    lake = ionlake.open(folder / "lake")
    lake.ingest([write_hour(folder, START + timedelta(hours=h), counts=h) for h in range(HOURS)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table_files, "_FEW_FILES", 1)
        yield lake


def at(hour):
    return f"'{START + timedelta(hours=hour)}'"


@pytest.mark.parametrize(
    ("where", "params", "rows"),
    [
        (f"time between {at(1)} and {at(2.5)}", None, 12),
        ("time >= ? and time < ?::timestamptz + interval 1 hour", [at(1)[1:-1]] * 2, 6),
        (f"time < {at(0.5)} or time = {at(2)}", None, 7),
        ("flyby = 'none'", None, 15),
        ("time < '1999-01-01'", None, 0),
        ("time::date = '2006-02-05'", None, 0),
    ],
)
def test_files_outside_the_filter_are_never_opened(hours, tmp_path, where, params, rows):
    lake = ionlake.open(shutil.copytree(hours.path, tmp_path / "lake"))
    next(lake.path.glob("inms/flyby=titan*/*/200603204_L1A.parquet")).write_text("broken")
    query = f"select count(c1counts) as n from inms where {where}"
    assert fetch(lake, query, params) == [(rows,)]
    if not params:
        assert cli("sql", query, "--lake", lake.path, "--format", "csv").stdout == f"n\n{rows}\n"
    with pytest.raises(ionlake.QueryError, match="verify"):
        lake.sql("select sum(c1counts) from inms")


TESTS = st.one_of(
    st.builds(
        "time {} {}".format,
        st.sampled_from(["<", "<=", "=", ">=", ">", "<>", "is distinct from"]),
        st.sampled_from([at(h) for h in (-1, 0, 1, 2.5, 4, 9)] + ["'infinity'", "null"]),
    ),
    st.sampled_from(
        [
            "flyby = 'none'",
            "flyby <> 'none'",
            "flyby = 'NONE' collate nocase",
            "flyby = 'optional: ''x'",
            "c1counts = 3",
            "time is null",
            "hour(time) = 2",
            "time::date = '2006-02-01'",
            f"time + interval 2 hour > {at(3)}",
        ]
    ),
)
FILTERS = st.recursive(
    TESTS,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["and", "or"]), inner)
        | st.builds("not ({})".format, inner)
    ),
    max_leaves=4,
)
SHAPES = [
    "select time from inms where {0}",
    "select time from inms where {0} union all select time from inms where {1}",
    "select time, (select count(*) from inms) from inms where {0}",
    "select time from (from inms order by time limit 9) where {0}",
    "select time, n from (select *, row_number() over (order by time) as n from inms) where {0}",
    "with r as materialized (from inms) select time from r where {0} except select time from r where {1}",  # noqa: E501
    "select a.time from (from inms where {0}) a asof join inms b on a.time > b.time",
    "select time from (select * replace (time - interval 2 hour as time) from inms) where {0}",
]


@given(shape=st.sampled_from(SHAPES), first=FILTERS, second=FILTERS)
def test_skipping_changes_no_answer(hours, shape, first, second):
    query = f"select columns(*)::varchar from ({shape.format(first, second)}) order by all"
    with hours._session() as session:
        assert session.result(query).fetchall() == session.query(query).fetchall()
