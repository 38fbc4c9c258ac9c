"""A faulty server, or a copy that is damaged or changes, gives an error or the right rows."""

import shutil
import signal
import time
import zipfile

import pytest
from archive_server import cut, stall, status
from support import cli, fetch, spawn

import ionlake
from ionlake.simulate.inms import write_plasma

QUERY = "select count(*), sum(c1counts), max(alt_t) from inms where flyby = 'T5'"
T5_FILE = "inms/flyby=T5/year=2005/200510619_L1A.parquet"


@pytest.fixture(scope="module")
def right(original):
    return fetch(original.lake, QUERY)


@pytest.mark.parametrize("name", ["site", "paper.zip"])
def test_a_server_without_range_sends_each_file_once(host, right, name, caplog):
    host.honours_range = False
    assert fetch(ionlake.open(host.url + name), QUERY) == right
    assert caplog.text.count("ignores Range requests") == 1
    whole = [request.path for request in host.requests if "Range" not in request.headers]
    assert len(whole) - len(set(whole)) <= (name == "paper.zip")  # first up to its manifest
    host.forget()
    assert fetch(ionlake.open(host.url + name), QUERY) == right
    assert len(host.requests) == 1


def wrong_part(handler):
    handler.reply(206, b"x" * 10, {"Content-Range": "bytes 3-12/999999"})


@pytest.mark.parametrize("ending", ["ionlake.json", "blocks.bin", T5_FILE])
def test_busy_servers_and_cut_replies_are_tried_again(host, right, ending):
    host.fail(ending, status(429, Retry_After=0), status(503), cut(100), wrong_part)
    assert fetch(ionlake.open(f"{host.url}site"), QUERY) == right
    assert not host.faults[ending]


@pytest.mark.parametrize("output", [[], ["--format", "csv"]])
def test_a_server_that_stays_down_gives_the_downloaders_message(host, output):
    host.fail(T5_FILE, *[status(503)] * 200)
    result = cli("sql", QUERY, *output, "--lake", f"{host.url}site")
    assert result.exit_code == 1 and not result.stdout
    assert "503 Service Unavailable (tried 5 times)" in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr and "At:" not in result.stderr


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    for at in range(50, len(content), 1000):
        content[at] ^= 1
    path.write_bytes(content)


def cut_in_half(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


@pytest.mark.parametrize(
    ("by_url", "path", "harm", "problem"),
    [
        (True, T5_FILE, flip_a_bit, "its checksum does not match"),
        (False, T5_FILE, flip_a_bit, "its checksum does not match"),
        (True, T5_FILE, cut_in_half, "its checksum does not match"),
        (True, T5_FILE, lambda path: path.unlink(), "the file is missing"),
        (False, "blocks.bin", flip_a_bit, "its checksum does not match"),
    ],
)
def test_a_missing_or_damaged_file_is_named(host, site, by_url, path, harm, problem):
    harm(site / path)
    copy = ionlake.open(f"{host.url}site" if by_url else site)
    with pytest.raises(ionlake.LakeError, match=f"{path}: {problem}"):
        copy.sql(QUERY)
    assert [(found.path, found.problem) for found in copy.verify()] == [(path, problem)]


def test_verify_asks_the_server_and_not_the_cache(host, site):
    copy = ionlake.open(f"{host.url}site")
    assert copy.verify() == []
    flip_a_bit(site / T5_FILE)
    (site / "inms/extra.parquet").touch()
    assert [found.path for found in copy.verify()] == [T5_FILE]
    assert [found.path for found in ionlake.open(site).verify()] == [T5_FILE, "inms/extra.parquet"]


def test_a_failed_clone_adds_nothing_and_can_be_run_again(host, tmp_path):
    host.fail(T5_FILE, status(404))
    copy = ionlake.open(f"{host.url}site")
    with pytest.raises(ionlake.LakeError, match="missing"):
        copy.clone(tmp_path / "mine")
    assert not [*(tmp_path / "mine").rglob("*.parquet")]
    assert len(copy.clone(tmp_path / "mine").added) == 6


@pytest.mark.parametrize("name", ["nothing", "page", "none.zip", "other.zip", "page.zip"])
def test_a_url_that_is_no_lake_is_an_error(host, name, tmp_path, monkeypatch):
    (host.root / "page").mkdir()
    for page in ("page/ionlake.json", "page.zip"):
        (host.root / page).write_text("<html>Sign in</html>")
    with zipfile.ZipFile(host.root / "other.zip", "w") as other:
        other.writestr("a.txt", "text")
    monkeypatch.chdir(tmp_path)
    result = cli("sql", "select count(*) from inms", "--lake", host.url + name)
    assert result.exit_code == 1 and "is not a published lake" in result.stderr
    assert not (tmp_path / "http:").exists()


def test_a_missing_zip_is_no_empty_lake(tmp_path):
    with pytest.raises(ionlake.LakeError, match="no such file"):
        ionlake.open(tmp_path / "paper.zip").sql("select count(*) from inms")


def test_a_half_uploaded_folder_does_not_pass_for_a_lake(site):
    (site / "ionlake.json").unlink()
    with pytest.raises(ionlake.LakeError, match="neither empty nor a lake"):
        ionlake.open(site)


@pytest.mark.parametrize(("name", "by_url"), [("small", True), ("small.zip", False)])
def test_a_copy_that_is_published_anew_during_a_query_is_an_error(small, host, name, by_url):
    def publish(step_s):
        small.remove("plasma_T5")
        write_plasma(source, "T5", step_s=step_s, electron_scatter=0.1)
        small.ingest(source)
        small.publish(host.root / name)

    source, query = (
        small.path.with_name("plasma_T5.csv"),
        "select count(distinct value) from plasma",
    )
    publish(0.4)
    copy = ionlake.open(host.url + name if by_url else host.root / name)
    with pytest.raises(ionlake.LakeError, match="published anew"), copy._session() as session:
        session.create(["plasma"])
        publish(0.3)
        session.result(query)
    assert fetch(copy, query) == fetch(small, query)


def test_a_copy_that_was_taken_down_is_not_read_from_the_cache(host, site):
    copy = ionlake.open(f"{host.url}site")
    copy.sql("select 1")
    shutil.rmtree(site)
    with pytest.raises(ionlake.LakeError, match="not a published lake"):
        copy.sql("select 1")


def test_ctrl_c_ends_a_query_on_a_stalled_server(host, right):
    host.fail(T5_FILE, *[stall(10)] * 50)
    process = spawn("sql", QUERY, "--lake", f"{host.url}site")
    try:
        while not host.gets(T5_FILE) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        _, messages = process.communicate(timeout=25)  # the server stalls, and a read waits, longer
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in messages
    host.faults.clear()
    assert fetch(ionlake.open(f"{host.url}site"), QUERY) == right


def test_a_server_without_range_is_not_asked_again_and_again_for_a_large_zip(host, monkeypatch):
    host.honours_range = False
    monkeypatch.setenv("IONLAKE_BLOCK_CACHE_MB", "0.1")
    with pytest.raises(ionlake.LakeError, match="the zip is larger than the cache"):
        ionlake.open(f"{host.url}paper.zip").sql(QUERY)
