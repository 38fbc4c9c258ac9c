"""Servers, networks and disks that fail. No part of a file lands, and the other files do."""

import gzip
import os
import pty
import resource
import signal
import subprocess
import threading
import time
import zlib
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from archive_server import cut, day_folder, listing_page, serving, stall, status
from support import T5, cli, sha, spawn, write_hour

import ionlake
from ionlake.fetch import web
from ionlake.fetch.job import connected
from ionlake.fetch.options import DownloadOptions
from ionlake.lake.footer import read_footer

BAD, GOOD = "200510618_L1A", "200510619_L1A"
NAME = f"{BAD}_05.CSV"
DAY = "2005-04-16"


@pytest.fixture
def hour(server):
    """The first of T5's two hours, on which the faults fall."""
    write_hour(day_folder(server.root, T5), T5)
    return write_hour(day_folder(server.root, T5), T5 - timedelta(hours=1), rows=80)


def held(lake):
    """The hash of each product's source, by the footers."""
    footers = (read_footer(path)["product"] for path in sorted(lake.path.glob("inms/*/*/*")))
    return {product["name"]: product["sha256"] for product in footers}


def ranges(server):
    return [request.headers.get("Range") for request in server.gets(NAME)]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def unmarked(most=None):
    """The file with no length, so that only the closing connection ends it."""

    def fault(handler):
        handler.start(200, {"Connection": "close"})
        handler.wfile.write(handler.file.read_bytes()[:most])

    return fault


def wrong_part(handler):
    data = handler.file.read_bytes()
    handler.reply(206, data[7:], {"Content-Range": f"bytes 7-{len(data) - 1}/{len(data)}"})


def packed(encoding="gzip", compress=gzip.compress):
    return lambda h: h.reply(200, compress(h.file.read_bytes()), {"Content-Encoding": encoding})


def passed_on(handler):
    handler.reply(203, handler.file.read_bytes(), {"Content-Type": "text/csv"})


@pytest.mark.parametrize(
    ("faults", "asked"),
    [
        ([status(503), status(500), status(429)], [None] * 4),
        ([cut(5000)], [None, "bytes=5000-"]),
        ([cut(1000)] * 7, [None, *(f"bytes={n}000-" for n in range(1, 8))]),
        ([stall(), stall(5000)], [None, None, "bytes=5000-"]),
        ([cut(5000), wrong_part], [None, "bytes=5000-", None]),
        ([unmarked(5000), unmarked(), unmarked()], [None, "bytes=5000-", "bytes={size}-"]),
        ([unmarked()], [None, "bytes={size}-"]),
        ([packed()], [None]),
        ([packed("gzip", lambda data: gzip.compress(data)[:-8])], [None, None]),
        ([packed("gzip", lambda data: gzip.compress(data)[:-200])], [None, None]),
        (
            [packed("gzip", lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:]))],
            [None],
        ),
        ([packed("deflate", zlib.compress)], [None]),
        ([packed("deflate", lambda data: zlib.compress(data)[2:-4])], [None]),
        ([packed("deflate", lambda data: zlib.compress(data)[:-200])], [None, None]),
        ([passed_on], [None]),
    ],
    ids=[
        *("busy", "cut", "often cut", "stalled", "wrong part", "unmarked cut", "unmarked", "gzip"),
        *("no trailer", "cut gzip", "two streams", "deflate", "bare deflate", "cut deflate", "203"),
    ],
)
def test_a_passing_fault_is_overcome(server, lake, hour, faults, asked):
    server.fail(NAME, *faults)
    lake.fetch("T5", timeout=1 if len(asked) == 3 else 30)
    assert held(lake)[BAD] == sha(hour)
    assert ranges(server) == [each and each.format(size=hour.stat().st_size) for each in asked]


def test_a_server_that_ignores_range_sends_the_file_anew(server, lake, hour):
    server.honours_range = False
    server.fail(NAME, cut(5000))
    lake.fetch("T5")
    assert ranges(server) == [None, "bytes=5000-"] and held(lake)[BAD] == sha(hour)


@pytest.mark.parametrize("knows_if_range", [True, False])
def test_a_file_that_changes_is_not_spliced(server, lake, hour, knows_if_range):
    def change(handler):
        hour.write_bytes(hour.read_bytes().replace(b",100,", b",200,"))
        if not knows_if_range:
            del handler.headers["If-Range"]
        handler.answer()

    server.fail(NAME, cut(5000), change)
    lake.fetch("T5")
    assert held(lake)[BAD] == sha(hour)


@pytest.mark.parametrize(
    ("tag", "age_s", "resumes"),
    [
        (None, None, False),
        ('W/"1"', None, False),
        ('W/"1"', 999, False),
        (None, 0, False),
        (None, 999, True),
    ],
)
def test_only_a_sure_sign_of_the_edition_allows_a_resume(server, lake, hour, tag, age_s, resumes):
    """Where the signs are weak, the file changes under them and keeps its length."""
    signs = {"ETag": tag} if tag else {}
    if age_s is not None:
        changed = datetime.now(UTC) - timedelta(seconds=age_s)
        signs["Last-Modified"] = format_datetime(changed, usegmt=True)

    def first(handler):
        data = hour.read_bytes()
        if not resumes:
            hour.write_bytes(data.replace(b",100,", b",200,"))
        handler.start(200, signs | {"Content-Length": len(data), "Connection": "close"})
        handler.wfile.write(data[:5000])

    def second(handler):
        data, start = hour.read_bytes(), 5000 * ("Range" in handler.headers)
        part = {"Content-Range": f"bytes {start}-{len(data) - 1}/{len(data)}"} if start else {}
        handler.reply(206 if start else 200, data[start:], signs | part)

    server.fail(NAME, first, second)
    lake.fetch("T5")
    assert held(lake)[BAD] == sha(hour)
    assert ranges(server) == [None, "bytes=5000-" if resumes else None]


def cut_listing(handler):
    handler.start(200, {"Connection": "close"})
    handler.wfile.write(listing_page(NAME, f"{GOOD}_05.CSV").partition(GOOD.encode())[0])


@pytest.mark.parametrize(("cuts", "added"), [(1, [BAD, GOOD]), (9, [BAD])])
def test_a_cut_listing_is_asked_for_again_and_then_reported(server, lake, hour, cuts, added):
    server.fail("/106/", *[cut_listing] * cuts)
    report = lake.fetch("T5")
    assert report.added == added
    assert ("listing may be cut short" in "".join(report.warnings)) == (cuts > 1)


@pytest.mark.parametrize(
    "fault",
    [
        status(200, b"<html><h1>Down for maintenance</h1></html>"),
        status(200, b'<html>Back soon. See <a href="status.html">the status</a>.</html>'),
        status(200, b"<html>Directory listings are down.</html>"),
        status(404),
        cut_listing,
    ],
)
def test_saved_listings_outlast_maintenance(server, lake, hour, fault):
    lake.fetch("T5")
    server.fail("/106/", *[fault] * 9)
    lake.fetch("T5", check=False)
    server.stop()
    assert ionlake.open(lake.path.with_name("other")).fetch("T5").added == [BAD, GOOD]


def test_waits_grow(server, lake, hour, monkeypatch):
    monkeypatch.setattr(web, "FIRST_WAIT_S", 0.05)
    server.fail(NAME, *[status(503)] * 3)
    lake.fetch("T5")
    times = [request.time for request in server.gets(NAME)]
    assert all(times[n + 1] - times[n] >= 0.05 * 2**n for n in range(3))


def test_retry_after_is_obeyed(server, lake, hour):
    server.fail(NAME, status(429, Retry_After=1))
    lake.fetch("T5")
    first, second = server.gets(NAME)
    assert second.time - first.time >= 1
    in_a_minute = format_datetime(datetime.now(UTC) + timedelta(seconds=60), usegmt=True)
    assert 30 < web.retry_after_s(in_a_minute) <= 60
    assert web.retry_after_s("soon") == web.retry_after_s("-1") == 0


def test_a_long_pause_is_left_to_the_user(server, lake, hour):
    server.fail(NAME, status(503, Retry_After=3600))
    with pytest.raises(ionlake.RunError, match="asks for a pause of 60 minutes; after that, run"):
        lake.fetch("T5")
    assert len(server.gets(NAME)) == 1


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (status(503), "503 Service Unavailable (tried 5 times); run the command again"),
        (status(404), "404 Not Found; check the URL"),
        (status(403), "403 Forbidden"),
        (status(302, Location=NAME), "in a circle"),
        (status(200, b"<!DOCTYPE html><p>Down for repairs"), "a web page in place of the file"),
        (status(200, b"\n<h1>Oops</h1>"), "a web page in place of the file"),
        (status(200, b"no such product"), NAME),
        (status(200), NAME),
        (packed("br"), "compressed its reply as br"),
        (cut(5000), "the connection broke"),
    ],
)
def test_a_lasting_fault_fails_one_file_until_the_next_run(server, lake, hour, fault, message):
    server.honours_range = False
    server.fail(NAME, *[fault] * 20)
    (failure,) = lake.fetch("T5", check=False).failures
    assert message in failure and NAME in failure
    assert [*held(lake)] == [GOOD]
    server.faults.clear()
    assert lake.fetch("T5").added == [BAD] and held(lake)[BAD] == sha(hour)


def test_a_server_that_stays_silent_times_out(server, lake, hour, monkeypatch):
    monkeypatch.setattr(web, "ATTEMPTS", 1)
    server.fail(NAME, stall())
    with pytest.raises(ionlake.RunError, match=f"{NAME}: the server sent nothing for 1 s"):
        lake.fetch("T5", timeout=1)
    assert [*held(lake)] == [GOOD]


def test_a_label_that_is_gone_is_a_note(server, lake, hour):
    hour.with_suffix(".LBL").touch()
    server.fail(".LBL", status(200, b"<html>Not found</html>"))
    report = lake.fetch("T5")
    assert report.added == [BAD, GOOD] and "without this label" in "".join(report.warnings)


def test_a_server_that_fails_every_file_is_left_alone(server, lake):
    for number in range(24):
        write_hour(day_folder(server.root, T5), T5.replace(hour=number))
    server.fail(".CSV", *[status(503)] * 200)
    assert "were not tried" in "".join(lake.fetch(DAY, check=False).failures)
    assert len(set(server.downloads())) <= 16


def test_a_full_disk_fails_the_file_and_frees_its_room(server, lake, hour, cache):
    hour.write_bytes(hour.read_bytes() + b"\r\n" * 500_000)

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))  # writes past it fail
    try:
        (said,) = lake.fetch("T5", check=False).failures
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [*held(lake)] == [GOOD]
    assert (
        f"cannot write to the cache {cache}" in said and "make room, add --drop-downloads" in said
    )
    assert sum(path.stat().st_size for path in cache.rglob("*") if path.is_file()) < 20_000


def test_a_file_that_cannot_fit_is_not_begun(server, lake, hour):
    server.fail(NAME, status(200, Content_Length=2**60))
    with pytest.raises(ionlake.RunError, match="No space left on device; make room"):
        lake.fetch("T5")


def test_ctrl_c_keeps_what_landed_and_the_next_run_resumes(server, lake, hour, cache):
    """The first hour lands while the second downloads, under a bar in bytes."""
    server.fail(f"{GOOD}_05.CSV", stall(1000))
    ours, theirs = pty.openpty()
    shown = bytearray()

    def watch():
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown.extend(chunk)

    process = spawn(
        *("fetch", "T5", "--lake", lake.path, "--timeout", 300),
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    watcher = threading.Thread(target=watch)
    watcher.start()
    wait_until(lambda: any(lake.path.glob("inms/*/*/*.parquet")) and b"kB/" in shown)
    process.send_signal(signal.SIGINT)
    assert process.wait(20) == 130
    watcher.join(), os.close(ours)
    assert b"run the command again" in shown and b"Traceback" not in shown
    assert [*held(lake)] == [BAD] and not any(cache.rglob(f"{GOOD}*"))
    assert lake.fetch("T5").added == [GOOD] and lake.verify() == []
    assert server.gets(f"{GOOD}_05.CSV")[-1].headers["Range"] == "bytes=1000-"


def test_four_downloads_run_at_once_and_no_more(server, lake):
    running, most, four = [], [], threading.Barrier(4)

    def slow(handler):
        running.append(handler)
        four.wait(30)
        time.sleep(0.05)
        most.append(len(running))
        running.remove(handler)
        handler.answer()

    files = [write_hour(day_folder(server.root, T5), T5.replace(hour=n)) for n in range(8)]
    server.fail(".CSV", *[slow] * 8)
    shown = []
    report = lake.fetch(DAY, download_progress=lambda *figures: shown.append(figures))
    assert max(most) == 4 and report.added == [path.name[:13] for path in files]
    assert shown[-1] == (sum(path.stat().st_size for path in files),) * 2


def test_dropping_keeps_the_cache_small(server, lake, cache):
    kept = []

    def count(handler):
        kept.append(sum(name.endswith(".CSV") for _, _, names in os.walk(cache) for name in names))
        handler.answer()

    for number in range(20):
        write_hour(day_folder(server.root, T5), T5.replace(hour=number), rows=1)
    server.fail(".CSV", *[count] * 20)
    assert len(lake.fetch(DAY, drop_downloads=True).added) == len(kept) == 20
    assert max(kept) < 16 and not any(cache.rglob("*.CSV"))


def test_two_lakes_share_a_cache_at_the_same_time(server, lake, hour):
    other = ionlake.open(lake.path.with_name("other"))
    server.fail(NAME, lambda handler: (time.sleep(0.2), handler.answer()))
    rival = threading.Thread(target=other.fetch, args=("T5",))
    rival.start(), lake.fetch("T5"), rival.join()
    assert held(lake)[BAD] == held(other)[BAD] == sha(hour) and len(server.gets(NAME)) == 1


def test_dropping_leaves_what_another_run_still_needs(server, lake, hour, cache):
    with connected(DownloadOptions()) as other_run:
        needed = other_run.file(server.address(hour))
        lake.fetch("T5", drop_downloads=True)
        assert [*cache.rglob("*.CSV")] == [needed]
    lake.fetch("T5", drop_downloads=True)
    assert not any(cache.rglob("*.CSV"))


def test_no_network_is_one_line(lake, cache, closed_port):
    for command in (("fetch", "titan", "gcms"), ("ingest", f"{closed_port}/a/")):
        result = cli(*command, "--lake", lake.path)
        (line,) = result.output.splitlines()
        assert result.exit_code == 1 and line.startswith(f"error: cannot reach {closed_port} (")
    assert not lake.path.exists()


def test_a_proxy_is_honoured(lake, cache, tmp_path, closed_port, monkeypatch):
    monkeypatch.delenv("no_proxy")
    with pytest.raises(ionlake.FetchError, match="through the proxy"):
        lake.fetch("T5")
    with serving(tmp_path / "behind") as proxy:  # the mirror's own port is closed
        write_hour(day_folder(proxy.root, T5), T5)
        monkeypatch.setenv("http_proxy", proxy.url)
        assert lake.fetch("T5").added == [GOOD]
    assert {f"http://{request.headers['Host']}" for request in proxy.requests} == {closed_port}
