"""What macOS, Windows and network file systems do differently, acted out on this system."""

import errno
import fcntl
import os
import pty
import stat
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from matplotlib.figure import Figure
from support import column, spawn, write_hour, write_l1a

from ionlake import LakeError, plots
from ionlake.lake import catalog, durable

ESCAPE = "\x1b]0;owned\x07"


def test_a_folder_that_cannot_be_synced_stops_nothing(lake, tmp_path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    assert lake.ingest(write_hour(tmp_path)).added == ["200510619_L1A"]


def test_macos_flushes_the_drives_cache(tmp_path, monkeypatch):
    calls = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        patch.setattr(fcntl, "fcntl", lambda _, command: calls.append(command))
        durable.write_synced(tmp_path / "file", b"x")
    assert calls == [51]


def test_a_file_that_another_program_holds_for_a_moment_is_replaced(lake, tmp_path, monkeypatch):
    lake.ingest(write_hour(tmp_path))
    refusals, replace = [PermissionError(errno.EACCES, "in use")] * 2, Path.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(durable, "_RETRY_PAUSES_S", (0, 0))
    monkeypatch.setattr(Path, "replace", busy)
    lake.ingest(write_hour(tmp_path, counts=1))
    assert (refusals, set(column(lake, "c1counts"))) == ([], {1})


@pytest.mark.parametrize(
    ("path", "uri"),
    [(r"\\host\share\a b\c", "file:////host/share/a%20b/c"), (r"C:\a\b", "file:///C:/a/b")],
)
def test_sqlite_is_given_no_host(path, uri):
    assert catalog._uri(PureWindowsPath(path)) == uri


def test_litter_of_file_browsers_is_ignored(lake, tmp_path):
    lake.path.mkdir()
    (lake.path / "Thumbs.db").touch()
    lake.ingest(write_hour(tmp_path))
    for name in (".DS_Store", "Thumbs.db"):
        (lake.path / "inms" / name).touch()
    assert lake.verify() == []


def test_a_legacy_code_page_stops_no_command(tmp_path):
    env = os.environ | {"PYTHONIOENCODING": "cp437"}
    process = spawn("status", "--lake", tmp_path / "日本", env=env)
    assert ("\\u65e5" in process.communicate()[0], process.returncode) == (True, 0)


@pytest.mark.parametrize(
    "command",
    [["sql", "select target, chr(155) from inms", "--format", "csv"], ["views", "--root", ESCAPE]],
)
def test_escapes_in_data_are_inert_on_a_terminal(lake, tmp_path, command):
    lake.ingest(write_l1a(tmp_path / "a.csv", [{"target": f"X{ESCAPE}"}]))
    screen, terminal = pty.openpty()
    process = spawn(*command, "--lake", lake.path, stdout=terminal, stderr=subprocess.DEVNULL)
    os.close(terminal)
    shown = b""
    with pytest.raises(OSError, match="Input/output"):  # how a terminal ends
        while block := os.read(screen, 65536):
            shown += block
        raise OSError("Input/output")
    assert (process.wait(), b"\\x1b" in shown) == (0, True)
    assert not {"\x1b", "\x07", "\x9b"} & set(shown.decode())


def test_escapes_in_data_are_inert_in_svg(tmp_path):
    figure = Figure()
    figure.suptitle(f"X{ESCAPE}")
    plots.save(figure, tmp_path / "a.svg")
    assert "X\\x1b]0;owned\\x07" in (tmp_path / "a.svg").read_text()


def test_a_file_system_that_refuses_locks_is_named(lake, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(LakeError, match="this file system gives no locks"):
        lake.ingest(write_hour(tmp_path))
