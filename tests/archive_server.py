"""A loopback web server laid out like the archives, filled with simulated files.

with serving(folder) as server:                 # or the fixture `server`
    add_flyby(server.root, "T5", (-60, 60))     # simulated INMS hours and an RPWS table
    server.fail("_L1A_05.CSV", status(503), cut(1000))   # the next two GETs of that file
    lake.fetch("T5", mirror=server.url)
"""

import shutil
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

INMS = "CO-S-INMS-3-L1A-U-V2.0/DATA"
INMS_OLDER = "CO-S-INMS-3-L1A-U-V1.0/DATA/SATURN"
RPWS = "CO-SS_S-RPWS-5-LPSWEEP-V1.0/DATA/TITAN"
IBS = "CO-E_J_S_SW-CAPS-3-CALIBRATED-V1.0/DATA/CALIBRATED"
GCMS = "hpgcms_0001"
NGIMS = "PDS4/MAVEN/ngims_bundle"
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


def day_folder(root, day, volume=INMS):
    first = day.replace(day=1)
    last = (first + timedelta(days=32)).replace(day=1) - timedelta(days=1)
    return root / volume / f"{day:%Y}/{first:%j}_{last:%j}_{MONTHS[day.month - 1]}/{day:%j}"


def shelve_hours(root, folder, volume=INMS, put=shutil.copy):
    """Puts the L1A files of a flat folder in their day folders, each with the format files."""
    for path in folder.glob("*_L1A_*"):
        day = day_folder(root, datetime.strptime(path.name[:7], "%Y%j"), volume)
        day.mkdir(parents=True, exist_ok=True)
        for each in (path, *folder.glob("*.FMT")):
            if not (day / each.name).exists():
                put(each, day / each.name)


def add_flyby(root, flyby, seconds=(-5, 5), *, volume=INMS, rpws=True, **options):
    """Simulates that range about closest approach. `options` are those of `write_flyby`."""
    from ionlake.simulate.inms import write_flyby, write_langmuir, write_plasma

    with tempfile.TemporaryDirectory() as scratch:
        write_flyby(Path(scratch), flyby, seconds, **options)
        shelve_hours(root, Path(scratch), volume)
        if rpws:
            rows = write_plasma(Path(scratch) / "plasma.csv", flyby)
            write_langmuir(root / RPWS, getattr(flyby, "flyby", flyby), rows)


def add_gcms(root):
    from ionlake.simulate.gcms import write_volume

    write_volume(root / GCMS)


class Request(NamedTuple):
    method: str
    path: str
    headers: dict
    time: float


class ArchiveServer(ThreadingHTTPServer):
    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), Handler)
        self.root, self.url = root, f"http://127.0.0.1:{self.server_port}/"
        self.requests, self.faults = [], {}
        self.honours_range = self.lists_folders = True
        self.closing = threading.Event()

    def address(self, path):
        return self.url + quote(path.relative_to(self.root).as_posix()) + "/" * path.is_dir()

    def fail(self, ending, *faults):
        """Each fault answers one GET of a path with that ending, in place of the server."""
        self.faults[ending] = list(faults)

    def gets(self, ending=""):
        return [r for r in self.requests if r.method == "GET" and r.path.endswith(ending)]

    def downloads(self):
        """Names of the files asked for."""
        return sorted(r.path.rpartition("/")[2] for r in self.gets() if not r.path.endswith("/"))

    def stop(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Clients hang up on purpose."""


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        # As a proxy it is sent whole addresses, and answers them from its own folder.
        path = unquote(urlsplit(self.path).path)
        self.server.requests.append(Request(self.command, path, dict(self.headers), time.time()))
        self.file = self.server.root / path.lstrip("/")
        for ending, faults in self.server.faults.items():
            if path.endswith(ending) and faults and self.command == "GET":
                return faults.pop(0)(self)
        return self.answer()

    do_HEAD = do_GET

    def answer(self):
        path = urlsplit(self.path).path
        if self.file.is_file() and not path.endswith("/") and ".." not in self.file.parts:
            self.send_file()
        elif not self.file.is_dir() or ".." in self.file.parts:
            self.reply(404, b"<html><h1>Not Found</h1></html>")
        elif not path.endswith("/"):
            self.reply(301, headers={"Location": f"{path}/"})
        elif self.server.lists_folders:
            names = sorted(each.name + "/" * each.is_dir() for each in self.file.iterdir())
            self.reply(200, listing_page("?C=N;O=D", "/", "../", *map(quote, names)))
        else:
            self.reply(403, b"<html><h1>Forbidden</h1></html>")

    def reply(self, code, body=b"", headers=None):
        self.start(
            code, {"Content-Length": len(body), "Content-Type": "text/html"} | (headers or {})
        )
        if self.command == "GET":
            self.wfile.write(body)

    def start(self, code, headers):
        self.send_response(code)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def send_file(self, most=None):
        stat, start = self.file.stat(), 0
        headers = {"ETag": f'"{stat.st_size}-{stat.st_mtime_ns}"'}
        same = self.headers.get("If-Range", headers["ETag"]) == headers["ETag"]
        if "Range" in self.headers and self.server.honours_range and same:
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
            if start >= stat.st_size:
                return self.reply(416, headers={"Content-Range": f"bytes */{stat.st_size}"})
            headers["Content-Range"] = f"bytes {start}-{stat.st_size - 1}/{stat.st_size}"
        self.start(206 if start else 200, headers | {"Content-Length": stat.st_size - start})
        if self.command == "GET":
            with self.file.open("rb") as file:
                self.connection.sendfile(file, start, most)
        return None

    def log_message(self, *_):
        pass


@contextmanager
def serving(root):
    root.mkdir(parents=True, exist_ok=True)
    server = ArchiveServer(root)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        with suppress(OSError):
            server.stop()


def listing_page(*links):
    rows = "".join(f'<tr><td><a href="{escape(link)}">{escape(link)}</a>' for link in links)
    return f"<html><title>Index of a folder</title><table>{rows}</table></html>".encode()


def status(code, body=b"", **headers):
    """A fault: this reply. `Retry_After=1` gives the header Retry-After."""
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return lambda handler: handler.reply(code, body, named)


def cut(after):
    """A fault: the connection closes after that many bytes of the file."""

    def fault(handler):
        handler.send_file(most=after)
        handler.close_connection = True

    return fault


def stall(after=None):
    """A fault: silence, after that many bytes of the file or from the start."""

    def fault(handler):
        if after:
            handler.send_file(most=after)
        handler.server.closing.wait(60)
        handler.close_connection = True

    return fault
