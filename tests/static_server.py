"""A static web server on loopback for published lakes. It lists no folder, and counts its bytes.

It takes the faults of archive_server.py.
"""

import re
import time
from contextlib import contextmanager

from archive_server import Handler, serving


class RangeHandler(Handler):
    def send_file(self, most=None):
        time.sleep(self.server.delay_s)
        size = self.file.stat().st_size
        start, stop, code, headers = 0, size, 200, {}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if asked and self.server.honours_range:
            start, stop, code = int(asked[1]), min(int(asked[2]) + 1, size), 206
            if start >= size:
                return self.reply(416, headers={"Content-Range": f"bytes */{size}"})
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
        count = min(stop - start, most or size)
        self.server.sent.append(count)
        self.start(code, headers | {"Content-Length": stop - start})
        with self.file.open("rb") as file:
            return count and self.connection.sendfile(file, start, count)


@contextmanager
def serving_files(root):
    """`sent` gets the size of each reply's body, and `delay_s` holds each reply back."""
    with serving(root) as server:

        def forget():
            server.requests.clear()
            server.sent.clear()

        server.socket.listen(64)
        server.RequestHandlerClass, server.lists_folders = RangeHandler, False
        server.sent, server.delay_s, server.forget = [], 0.0, forget
        yield server
