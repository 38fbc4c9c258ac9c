"""The bytes, requests and time of queries on a published lake, from a cold cache on loopback.

python benchmarks/published.py [--folder DIR] [--hours N] [--small-hours N] [--repeats N]

Each query is a whole process. Bytes are those of the replies' bodies. The simulated inputs are
those of run.py, and are kept with their lakes for the next run.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from run import HERE, Bench, Command, race, size

sys.path.append(str(HERE.parent / "tests"))
from static_server import serving_files

IONLAKE = [sys.executable, "-m", "ionlake"]
DELAY_S = 0.05
SECTORS = "from sector_spectra(1100)"
# The query, the copy that it reads, and the most megabytes and requests that it may take.
SMALL_QUERIES = (
    ("from flyby_summary", "folder", 1, 10),
    ("from peak_densities", "folder", 1, 10),
    ("from altitude_profile('T5', 28)", "folder", 2, 25),
    ("from altitude_profile('T5', 28)", "zip", 2, 25),
)


class Study:
    def __init__(self, bench: Bench, server) -> None:
        self.bench, self.server = bench, server
        self.cache = bench.folder / "published-cache"
        os.environ.update(IONLAKE_CACHE=str(self.cache), no_proxy="*")

    def publish(self, name: str, *archives: str) -> dict[str, str]:
        """Publishes a lake of these inputs as a folder and as a zip, and returns their URLs."""
        lake = self.bench.lake(f"published-{name}")
        folder, packed = self.server.root / name, self.server.root / f"{name}.zip"
        for arguments in (
            ("ingest", *map(self.bench.archive, archives), "--lake", lake),
            ("rebuild", "--lake", lake),
            ("publish", folder, "--lake", lake),
            ("publish", packed, "--lake", lake),
        ):
            subprocess.run([*IONLAKE, *arguments], check=True, stdout=subprocess.DEVNULL)
        return {"folder": self.server.address(folder), "zip": self.server.address(packed)}

    def traffic(self, query: str, url: str, cold: bool = True) -> tuple[float, int]:
        """The megabytes and the requests of one query."""
        self.server.forget()
        Command([*IONLAKE, "sql", query, "--lake", url], self.cache if cold else None).run()
        return sum(self.server.sent) / 1e6, len(self.server.requests)

    def small_queries(self, urls: dict[str, str]) -> list[float]:
        found = []
        for query, kind, most_mb, most_requests in SMALL_QUERIES:
            mb, requests = self.traffic(query, urls[kind])
            work, measured = f"`{query}`, {kind}", f"{mb:.3f} MB in {requests} requests"
            self.bench.report(f"{work}: MB", measured, mb, "<=", most_mb)
            self.bench.report(f"{work}: requests", measured, requests, "<=", most_requests)
            found.append(mb)
        return found

    def sectors(self, url: str, csv_mb: float) -> None:
        mb, requests = self.traffic(SECTORS, url)
        measured = f"{mb:.1f} MB in {requests} requests, of {csv_mb:.0f} MB"
        self.bench.report(f"`{SECTORS}`: share of the CSV", measured, mb / csv_mb, "<=", 0.01)
        mb, requests = self.traffic(SECTORS, url, cold=False)
        self.bench.report("The same again: requests", f"{mb * 1e6:.0f} bytes", requests, "<=", 1)
        self.server.delay_s = DELAY_S
        command = Command([*IONLAKE, "sql", SECTORS, "--lake", url], self.cache)
        (slow,) = race(self.bench.repeats, command)
        self.server.delay_s = 0
        self.bench.report("The same with 50 ms a request: s", str(slow), slow.seconds, "<=", 4)

    def crowded(self, urls: dict[str, str], before: list[float], hours: int) -> None:
        for (query, kind, *_), few in zip(SMALL_QUERIES, before, strict=True):
            mb, requests = self.traffic(query, urls[kind])
            work = f"`{query}`, {kind}, with {hours:,} small hours more: times the bytes"
            self.bench.report(work, f"{mb:.3f} MB in {requests} requests", mb / few, "<=", 1.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=HERE.parent / ".bench")
    parser.add_argument("--hours", type=int, default=30)
    parser.add_argument("--small-hours", type=int, default=9970, help="0 leaves that study out")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    bench, full = Bench(options.folder.resolve(), options.repeats), f"full-{options.hours}"
    served = bench.folder / "published"
    print("| Work | Measured | Figure | Target | |\n|---|---|---|---|---|", flush=True)
    with serving_files(served) as server:
        study = Study(bench, server)
        urls = study.publish(full, full)
        megabytes = study.small_queries(urls)
        study.sectors(urls["folder"], size(bench.archive(full), "*.CSV") / 1e6)
        if hours := options.small_hours:
            study.crowded(study.publish(f"{full}-{hours}", full, f"tiny-{hours}"), megabytes, hours)
    raise SystemExit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
