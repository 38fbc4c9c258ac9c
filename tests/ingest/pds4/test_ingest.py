"""`ingest` of PDS4 products and bundles, and of products that have a label of each standard."""

import pytest
from ingest.pds4.labels import area, counts_product, field, header, table, tags, write_label
from support import fetch

PDS3 = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 4
FILE_RECORDS = 2
DATA_SET_ID = OLD
^TABLE = "X.TAB"
OBJECT = TABLE
 ROWS = 2
 ROW_BYTES = 4
 INTERCHANGE_FORMAT = ASCII
 {}
END_OBJECT = TABLE
END
"""
COLUMN = (
    "OBJECT = COLUMN\nNAME = N\nDATA_TYPE = ASCII_INTEGER\nSTART_BYTE = 1\nBYTES = 2\nEND_OBJECT"
)


def stored(lake):
    """The one view of the lake's products, and its numbers."""
    ((view,),) = fetch(lake, "select distinct unnest(tables) from products")
    return view, [n for (n,) in fetch(lake, f"select n from {view} order by n")]


def assert_quiet_and_unchanged(lake, paths):
    for _ in range(2):
        again = lake.ingest(paths)
        assert (again.added, again.replaced, again.warnings) == ([], [], [])


def bundle(folder):
    counts_product(folder / "data/2012", (11, 22), name="a")
    counts_product(folder / "data/2013", (33,), name="b", suffix=".lblx")
    members = table("Delimited", 1, [field("Status", "ASCII_String"), field("LID", "ASCII_LIDVID")])
    inventory = area("collection.csv", members.replace("Table_Delimited", "Inventory"))
    write_label(folder / "data/collection.xml", inventory, root="Product_Collection")
    (folder / "data/collection.csv").write_text("P,urn:nasa:pds:made_up:data:a::1.0\r\n")
    document = tags(Document=tags(Document_File=tags(file_name="notes.csv")))
    write_label(folder / "document/guide.xml", document, root="Product_Document")
    (folder / "document/notes.csv").write_text("a,b\n1,2\n")
    write_label(folder / "browse/a.xml", area("a.png", header(1)), root="Product_Browse")
    (folder / "settings.xml").write_text("<settings/>")
    return write_label(folder / "bundle.xml", root="Product_Bundle")


@pytest.mark.parametrize("given", ["", "bundle.xml", "data/collection.xml"])
def test_a_bundle_gives_its_tables_and_nothing_else(lake, tmp_path, given):
    path = bundle(tmp_path / "bundle").parent / given
    report = lake.ingest(path)
    assert (report.added, report.warnings) == (["a", "b"], [])
    view, numbers = stored(lake)
    assert (view.startswith("made_up_data"), numbers) == (True, [11, 22, 33])
    assert_quiet_and_unchanged(lake, path)


@pytest.mark.parametrize("label_name", ["x.xml", "x.tab.xml", "x.xml.txt", "other.LBLX"])
def test_a_data_file_finds_its_label(lake, tmp_path, label_name):
    counts_product(tmp_path).rename(tmp_path / label_name)
    lake.ingest(tmp_path / "x.tab")
    assert stored(lake)[1] == [11, 22]


def test_a_later_version_replaces_an_earlier_one_of_another_name(lake, tmp_path):
    lid = "urn:nasa:pds:made_up:data:x"
    old = counts_product(tmp_path, (11,), name="x_v9", lid=lid, version="1.9")
    new = counts_product(tmp_path, (22,), name="x_v10", lid=lid, version="1.10")
    for label in (old, new, old):
        lake.ingest(label)
    assert stored(lake)[1] == [22]


@pytest.mark.parametrize("pds4_name", ["x.xml", "other.xml"])
@pytest.mark.parametrize(
    ("pds3", "view"),
    [
        (PDS3.format(COLUMN), "old"),
        (PDS3.format('^STRUCTURE = "MISSING.FMT"'), "made_up"),
        (PDS3.format(COLUMN).replace("FILE_RECORDS = 2", "FILE_RECORDS = 9"), "made_up"),
    ],
    ids=["fits", "lacks its format file", "describes other bytes"],
)
def test_a_product_with_both_labels_counts_once(lake, tmp_path, pds4_name, pds3, view):
    counts_product(folder := tmp_path / "in").rename(folder / pds4_name)
    (folder / "X.LBL").write_text(pds3)
    report = lake.ingest(folder)
    assert (len(report.added), report.warnings) == (1, [])
    assert (stored(lake)[0].startswith(view), stored(lake)[1]) == (True, [11, 22])
    assert_quiet_and_unchanged(lake, folder)
    assert_quiet_and_unchanged(lake, sorted(folder.iterdir()))


def test_a_label_under_both_suffixes_counts_once(lake, tmp_path):
    label = counts_product(tmp_path / "in")
    label.with_suffix(".lblx").write_text(label.read_text().replace("Made up", "Retitled"))
    assert lake.ingest(label.parent).added == ["x"]
    assert_quiet_and_unchanged(lake, label.parent)


@pytest.mark.parametrize("given", ["", "X.TAB", "X.LBL.txt"])
def test_a_label_that_a_browser_saved_as_text(lake, tmp_path, given):
    (folder := tmp_path / "in").mkdir()
    (folder / "X.LBL.txt").write_text(PDS3.format('^STRUCTURE = "X.FMT"'))
    (folder / "X.FMT.txt").write_text(COLUMN)
    (folder / "X.TAB").write_bytes(b"11\r\n22\r\n")
    report = lake.ingest(folder / given)
    assert (report.added, report.warnings, stored(lake)[1]) == (["X"], [], [11, 22])


def test_a_broken_label_fails_alone(lake, tmp_path):
    counts_product(tmp_path / "in", name="good")
    bad = counts_product(tmp_path / "in", name="bad")
    bad.write_text(bad.read_text()[:300])
    report = lake.ingest(tmp_path / "in", check=False)
    (failure,) = report.failures
    assert (report.added, failure.startswith(str(bad)), "cut short" in failure) == (
        ["good"],
        True,
        True,
    )
    (failure,) = lake.ingest(bad.with_suffix(".tab"), check=False).failures
    assert f"its label cannot be read: {bad}, line" in failure


def test_every_real_product_is_stored_whole(lake, real):
    listed = [line.split("\t") for line in (real / "pds4/PRODUCTS.tsv").read_text().splitlines()]
    report = lake.ingest([real / "pds4" / row[0] for row in listed[1:]])
    rows = sum(int(count) for row in listed[1:] for count in row[3].split(","))
    views = [view for (view,) in fetch(lake, "select distinct unnest(tables) from products")]
    assert len(report.added) == len(listed) - 1
    assert sum(fetch(lake, f"select count(*) from {view}")[0][0] for view in views) == rows
