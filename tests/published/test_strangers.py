"""A copy with sound checksums may still say anything. None of it is obeyed."""

import json
import zlib
from dataclasses import asdict
from hashlib import sha256

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import cli, fetch

import ionlake
from ionlake.definitions.columns import Column, Table
from ionlake.published.manifest import check_path, read_manifest

ODD = "x\"'); select error('obeyed'); --"


def piece(path, content):
    return {"path": path, "size": len(content), "sha256": sha256(content).hexdigest(), "offset": 0}


def rewrite(site, manifest=lambda _: None, records=lambda _: None):
    """Changes what the copy says, and gives it right checksums again."""
    listed = json.loads(zlib.decompress((site / "products.bin").read_bytes()))
    records(listed)
    (site / "products.bin").write_bytes(packed := zlib.compress(json.dumps(listed).encode()))
    fields = json.loads((site / "manifest.json").read_text())
    next(f for f in fields["files"] if f["path"] == "products.bin").update(
        piece("products.bin", packed)
    )
    manifest(fields)
    (site / "manifest.json").write_bytes(text := json.dumps(fields).encode())
    marker = json.loads((site / "ionlake.json").read_text())
    marker["manifest"] = piece("manifest.json", text)
    (site / "ionlake.json").write_text(json.dumps(marker))


def with_table(name="extra_00000000", column="v", kind="DOUBLE", group=""):
    def change(manifest):
        table = Table(name, ODD, (Column(column, kind, ODD, ODD),), group=group)
        manifest["layouts"].append(asdict(table))
        manifest["layout_owners"][name] = "generic"

    return change


@pytest.mark.parametrize(
    "path",
    ["../other/a.parquet", "/a.parquet", "t/../../a.parquet", "t\\..\\a.parquet", "//a.parquet",
     "c:/a.parquet", "t/*.parquet", "t/a\n.parquet", ".ionlake/a.parquet"],
)  # fmt: skip
def test_a_manifest_cannot_lead_out_of_its_copy(host, site, path):
    def change(manifest):
        manifest["files"].append(piece(path, b""))
        manifest["parquet"][path] = next(iter(manifest["parquet"].values()))

    rewrite(site, change)
    with pytest.raises(ionlake.LakeError, match="this copy is refused"):
        ionlake.open(f"{host.url}site").verify()
    assert host.downloads() == ["ionlake.json", "manifest.json"]


def test_escapes_in_a_path_stay_in_its_name(host, site):
    rewrite(site, lambda manifest: manifest["files"].append(piece("%2e%2e/paper.zip", b"x")))
    assert [found.problem for found in ionlake.open(f"{host.url}site").verify()] == [
        "the file is missing"
    ]
    assert all(request.path.startswith("/site/") for request in host.requests)


@pytest.mark.parametrize(
    "change",
    [
        with_table(kind="INT AS a, error('obeyed')::INT"),
        with_table(name=ODD),
        with_table(name="inms"),
        with_table(group=ODD),
        lambda manifest: manifest["overviews"].update({ODD: ""}),
        lambda manifest: manifest.update(settings=f"[inms]\nwind_km_s = {json.dumps(ODD)}"),
    ],
)
def test_names_types_and_settings_that_could_be_sql_are_refused(site, change):
    rewrite(site, change)
    with pytest.raises(ionlake.IonlakeError, match=r"this copy is refused|must be a finite number"):
        ionlake.open(site).sql("from extra_00000000")


def test_other_text_stays_text(site):
    def change(records):
        records["products"][0].update(source=ODD, read_warnings=["\x1b[2J<script>"])

    rewrite(site, with_table(column=ODD), change)
    copy = ionlake.open(site)
    assert copy.sql("from extra_00000000").columns == [ODD]
    assert fetch(copy, "select source from products limit 1") == [(ODD,)]
    assert "\x1b" not in cli("sql", "select warnings[1] from products", "--lake", site).output


@pytest.mark.parametrize(
    "change",
    [
        lambda records: records["files"][0].update(path="../../escaped.parquet"),
        lambda records: records["files"][0].update(pack="../../escaped.parquet"),
        lambda records: records["files"][0].update(path=records["files"][0]["path"] + ".parquet"),
        lambda records: records["files"][0].update(position=99),
        lambda records: records["files"][0].update(rows=10**9),
        lambda records: records["products"][0].update(name="../escaped"),
        lambda records: records["products"][0].update(version="1; drop table"),
    ],
)
def test_a_clone_writes_nowhere_else_and_takes_no_false_record(site, tmp_path, change):
    rewrite(site, records=change)
    with pytest.raises(ionlake.LakeError, match="not as ionlake writes it"):
        ionlake.open(site).clone(tmp_path / "deep/er/mine")
    assert not [*(tmp_path / "deep").rglob("*.parquet"), *tmp_path.rglob("escaped*")]


def test_a_later_format_asks_for_an_upgrade(site):
    (site / "ionlake.json").write_text('{"copy_format": 2, "lake_format": 3, "new": true}')
    with pytest.raises(ionlake.LakeError, match="upgrade ionlake"):
        ionlake.open(site).status()


@given(st.text("./\\a:%", max_size=8))
def test_an_accepted_path_stays_inside(tmp_path_factory, path):
    root = tmp_path_factory.getbasetemp().resolve()
    try:
        check_path(path)
    except ValueError:
        return
    assert (root / path).resolve().relative_to(root).as_posix() == path


@given(st.data(), st.sampled_from([None, -1, 2**70, 1.5, "", [], {}, [[]], {"a": None}, True]))
def test_any_wrong_value_in_a_manifest_is_a_plain_error_or_harmless(original, data, value):
    node = fields = json.loads((original.site / "manifest.json").read_text())
    while True:
        key = data.draw(st.sampled_from([*node] if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 3))):
            break
        node = node[key]
    node[key] = value
    try:
        manifest = read_manifest(json.dumps(fields).encode())
    except ValueError:
        return
    assert json.loads(json.dumps(asdict(manifest))) == fields
