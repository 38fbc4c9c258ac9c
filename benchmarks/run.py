"""`make bench`: every speed target, as whole processes with the peers in the same run.

python benchmarks/run.py [--repeats N] [--folder DIR] [STUDY ...]

Inputs take about 16 GB under .bench and are kept for the next run. Times are medians with the
inputs in the page cache; memory is the largest resident size of any repeat, workers included.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

HERE = Path(__file__).parent
IONLAKE = Path(sys.executable).with_name("ionlake")
SIX_HOURS = """select mass_per_charge, avg(count_rate_hz) from inms
    where time >= '2018-01-01 12:00' and time < '2018-01-01 18:00' group by all"""
PLAIN = "select flyby, mass_per_charge, avg(ion_density_cm3), count(*) from inms group by all"
ANALYSES = ("flyby_summary", "peak_densities", "sector_profiles()")
QUICK_REPEATS = 11  # for commands of under a second


@dataclass
class Command:
    arguments: list
    clear: Path | None = None  # emptied before each run
    inputs: Path | None = None  # read before each run, as some machines soon drop idle pages
    times: list[float] = field(default_factory=list)
    cpu_times: list[float] = field(default_factory=list)  # user and system, of all its threads
    megabytes: float = 0.0

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)

    def run(self) -> None:
        if self.clear:
            shutil.rmtree(self.clear, ignore_errors=True)
            self.clear.mkdir(parents=True)
            os.sync()  # or this run would pay for the last one's writes
        for path in self.inputs.rglob("*.*") if self.inputs else ():
            with path.open("rb") as file:
                while file.read(2**20):
                    pass
        ended, began = threading.Event(), time.perf_counter()
        process = subprocess.Popen(
            self.arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        threading.Thread(target=self._watch_memory, args=(process.pid, ended)).start()
        try:
            messages = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            ended.set()
        self.times.append(time.perf_counter() - began)
        self.cpu_times.append(usage.ru_utime + usage.ru_stime)
        if status:
            raise SystemExit(f"failed: {self.arguments}\n{messages}")
        self.megabytes = max(
            self.megabytes, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 976.5625)
        )

    def _watch_memory(self, pid: int, ended: threading.Event) -> None:
        """Sums a process and its workers, of which the system reports only the largest."""
        while not ended.wait(1):
            with suppress(psutil.Error):
                parent = psutil.Process(pid)
                resident = sum(each.memory_info().rss for each in (parent, *parent.children()))
                self.megabytes = max(self.megabytes, resident / 1e6)

    def __str__(self) -> str:
        return with_range(self.times)

    @property
    def cpu(self) -> "Command":
        """The same runs, by their CPU time."""
        return Command(self.arguments, times=self.cpu_times)


def with_range(times: Sequence[float], decimals: int = 2) -> str:
    """The median of the seconds, and the least and the most in brackets."""
    median, least, most = (f"{f(times):.{decimals}f}" for f in (statistics.median, min, max))
    return f"{median} s ({least} to {most})" if len(times) > 1 else f"{median} s"


def race(repeats: int, *commands: Command) -> tuple[Command, ...]:
    """In turns, so that a slow minute of the machine falls on all alike."""
    for _ in range(repeats):
        for command in commands:
            command.run()
    return commands


def size(folder: Path, pattern: str) -> int:
    return sum(path.stat().st_size for path in folder.rglob(pattern) if path.is_file())


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self.repeats, self.missed = folder, repeats, 0

    def archive(self, name: str) -> Path:
        # In a process of its own: a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, HERE / "inputs.py", self.folder, name], check=True)
        return self.folder / name

    def lake(self, name: str) -> Path:
        return self.folder / "lakes" / name

    def ours(self, lake: str, *arguments: object) -> Command:
        return Command([IONLAKE, *arguments, "--lake", self.lake(lake)])

    def ingest(self, name: str) -> Command:
        archive = self.archive(name)
        return Command(self.ours(name, "ingest", archive).arguments, self.lake(name), archive)

    def peer(self, tool: str, name: str) -> Command:
        archive, output = self.archive(name), self.lake("peer")
        return Command([sys.executable, HERE / "peers.py", tool, archive, output], output, archive)

    def report(self, work: str, measured: str, ratio: float, sign: str, target: float) -> None:
        met = {">=": ratio >= target, "<=": ratio <= target, "<": ratio < target}[sign]
        self.missed += not met
        verdict = "met" if met else "MISSED"
        print(f"| {work} | {measured} | {ratio:.3g} | {sign} {target:g} | {verdict} |", flush=True)

    def against(
        self, work: str, ours: Command, tool: str, peer: Command, sign: str, target: float
    ) -> None:
        """'>=' compares speeds; the other signs compare times."""
        ratio = peer.seconds / ours.seconds if sign == ">=" else ours.seconds / peer.seconds
        what = "speed" if sign == ">=" else "time"
        self.report(f"{work}: {what} against {tool}", f"{ours} and {peer}", ratio, sign, target)

    def full30(self) -> None:
        name, work = "full-30", "Ingest 30 full hours"
        peers = [self.peer(tool, name) for tool in ("pdr", "duckdb")]
        again, idle = self.ours(name, "ingest", self.archive(name)), Command([IONLAKE, "--version"])
        ours, rebuild = self.ingest(name), self.ours(name, "rebuild", "--all")
        changed = Command(self.ours(name, "rebuild").arguments)
        for repeat in range(self.repeats):
            race(1, ours, *peers, rebuild)
            (self.lake(name) / "calibration.toml").write_text(
                f"[inms]\nwind_km_s = 0.0{repeat + 1}"
            )
            changed.run()
        race(QUICK_REPEATS, again, idle)
        self.against(work, ours, "pdr", peers[0], ">=", 3.2)
        self.against(work, ours, "DuckDB COPY", peers[1], "<", 1)
        self.again("30 full hours", ours, again, idle)
        self.against("`rebuild --all`", rebuild, "the ingest", ours, "<", 1)
        self.against("`rebuild` after a new calibration", changed, "the ingest", ours, "<", 1)
        lake, text = size(self.lake(name), "*") / 1e6, size(self.archive(name), "*.CSV") / 1e6
        self.report(
            "Lake size against CSV", f"{lake:.0f} MB and {text:.0f} MB", lake / text, "<=", 0.2
        )

    def bare(self) -> None:
        """These two run alone, since the copy seems to be slower after a long run of pdr."""
        name, work = "full-30", "Ingest 30 full hours"
        ours, bare = race(self.repeats, self.ingest(name), self.peer("bare", name))
        self.against(work, ours, "bare", bare, "<=", 1.3)
        self.against(f"{work}, CPU", ours.cpu, "bare", bare.cpu, "<=", 1.3)
        self.report(f"{work}: peak MB", str(ours), ours.megabytes, "<=", 810)

    def again(self, work: str, first: Command, again: Command, idle: Command) -> None:
        share = (again.seconds - idle.seconds) / first.seconds
        measured = f"{again}, of which start-up {idle}"
        self.report(f"Ingest {work} again: share of the first run", measured, share, "<", 0.05)

    def fetch(self) -> None:
        sys.path.append(str(HERE.parent / "tests"))
        from archive_server import serving, shelve_hours

        hours, served, scratch = self.archive("full-30"), self.folder / "served", self.lake("fetch")
        shutil.rmtree(served, ignore_errors=True)
        shelve_hours(served, hours, put=os.link)
        words = [f"{p.name[:4]}-{p.name[4:7]}T{p.name[7:9]}" for p in hours.glob("*.CSV")]
        own = {"IONLAKE_CACHE": scratch / "cache", "IONLAKE_ADDRESSES": os.devnull, "no_proxy": "*"}
        os.environ.update({name: str(value) for name, value in own.items()})
        with serving(served) as server:
            command = self.ours("fetch/lake", "fetch", *words, "--mirror", server.url)
            ours, disk = race(
                self.repeats, Command(command.arguments, scratch, hours), self.ingest("full-30")
            )
        self.against("Fetch 30 full hours on loopback", ours, "ingest from disk", disk, "<=", 1.3)

    def full6(self) -> None:
        name, work = "full-6", "Ingest 6 full hours"
        commands = self.ingest(name), self.peer("pdr", name), self.peer("bare", name)
        ours, pdr, bare = race(self.repeats, *commands)
        self.against(work, ours, "pdr", pdr, ">=", 2.2)
        self.against(work, ours, "bare", bare, "<=", 1.8)

    def small(self) -> None:
        name = "small-1000"
        ours, pdr = race(self.repeats, self.ingest(name), self.peer("pdr", name))
        self.against("Ingest 1,000 small hours", ours, "pdr", pdr, ">=", 4)
        again = self.ours(name, "ingest", self.archive(name))
        self.again(
            "1,000 small hours", ours, *race(QUICK_REPEATS, again, Command([IONLAKE, "--version"]))
        )

    def scale(self) -> None:
        for work, few, many in (
            ("60 full hours against 6", "full-6", "full-60"),
            ("1,000 small hours against 100", "small-100", "small-1000"),
        ):
            base, tenfold = race(self.repeats, self.ingest(few), self.ingest(many))
            self.report(
                f"{work}: time", f"{tenfold} and {base}", tenfold.seconds / base.seconds, "<=", 11
            )
            memory = f"{tenfold.megabytes:.0f} MB and {base.megabytes:.0f} MB"
            self.report(f"{work}: memory", memory, tenfold.megabytes / base.megabytes, "<=", 1.2)
            self.report(f"{work}: peak GB", memory, tenfold.megabytes / 1000, "<", 1.5)

    def joined(self) -> None:
        (ours,) = race(self.repeats, self.ingest("joined"))
        self.report("One joined file of 2 GB: peak GB", str(ours), ours.megabytes / 1000, "<", 1.5)

    def queries(self) -> None:
        self.ingest("full-30").run()
        ours = self.ours("full-30", "sql", "from sector_spectra(1100)")
        pandas = self.peer("pandas_sectors", "full-30")
        for _ in range(self.repeats):
            race(1, pandas, ours, ours, ours)
        self.against("`sector_spectra` over 30 flybys", ours, "pandas", pandas, ">=", 20)
        plain = Command([sys.executable, "-c", "import duckdb"])
        ours, _ = race(2 * QUICK_REPEATS, self.ours("full-30", "sql", "select 1"), plain)
        self.against("`select 1`", ours, "`import duckdb`", plain, "<=", 2.5)
        queries = (PLAIN, *(f"from {name}" for name in ANALYSES))
        commands = (self.ours("full-30", "sql", query) for query in queries)
        plain, *others = race(3 * QUICK_REPEATS, *commands)
        for name, ours in zip(ANALYSES, others, strict=True):
            self.against(f"`{name}`", ours, "a plain group-by", plain, "<=", 2.5)

    def crowded(self) -> None:
        """A lake of 10,000 hours, as it is ingested and then packed."""
        many, few = "tiny-9970", "tiny-30"
        ingests = [self.ingest(many), self.ours(many, "ingest", self.archive("full-30"))]
        packing, removal = self.ours(many, "compact"), self.ours(many, "remove", "201800512_L1A")
        race(1, self.ingest("full-30"), self.ingest(few))
        race(self.repeats - 1, *ingests, packing, removal)
        race(1, *ingests)
        self.crowded_queries(many, few, "")
        packing.run()
        both = zip(*(each.times for each in ingests), strict=True)
        ingest = Command([], times=[*map(sum, both)])
        self.against("`compact` of 10,000 hours", packing, "their ingest", ingest, "<", 0.25)
        self.report("`compact`: peak GB", str(packing), packing.megabytes / 1000, "<", 1.5)
        self.crowded_queries(many, few, ", packed")
        peer, joined = [sys.executable, HERE / "peers.py"], self.lake("one-file")
        Command([*peer, "one_file", self.lake(many) / "inms", joined], joined).run()
        folders = self.lake(many) / "inms", joined
        turns = [[self.aggregate_s(peer, each) for each in folders] for _ in range(self.repeats)]
        packed, one = (Command([], times=[*each]) for each in zip(*turns, strict=True))
        self.against(
            "Plain DuckDB's aggregate of 10,000 packed hours", packed, "one file", one, "<=", 1.5
        )
        removal.run()
        work = "`remove` of an hour from a full pack: peak GB"
        self.report(work, str(removal), removal.megabytes / 1000, "<", 0.7)

    def crowded_queries(self, many: str, few: str, state: str) -> None:
        for work, query, small, target in (
            ("One flyby's spectrum in", "from mean_spectrum('T5')", "full-30", 2),
            ("Six hours out of", SIX_HOURS, few, 1.3),
        ):
            pair = race(QUICK_REPEATS, *(self.ours(lake, "sql", query) for lake in (many, small)))
            self.against(f"{work} 10,000 hours{state}", pair[0], "30 hours", pair[1], "<=", target)

    def aggregate_s(self, peer: list, folder: Path) -> float:
        """Without start-up, which would hide the difference."""
        return float(subprocess.check_output([*peer, "aggregate", folder, folder]))


STUDIES = ("full30", "bare", "fetch", "full6", "small", "scale", "joined", "queries", "crowded")
# These print their own tables. The last two keep their inputs in the same folder as the studies.
SCRIPTS = (
    "pds3",
    "pds4",
    "gcms",
    "gcms_hard",
    "noise",
    "inms_science",
    "model",
    "gases",
    "published",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join([*STUDIES, *SCRIPTS]))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", type=Path, default=HERE.parent / ".bench")
    options = parser.parse_args()
    if unknown := set(options.studies) - {*STUDIES, *SCRIPTS}:
        parser.error(f"unknown study: {', '.join(unknown)}")
    bench = Bench(options.folder.resolve(), options.repeats)
    print("| Work | Measured | Figure | Target | |\n|---|---|---|---|---|", flush=True)
    for study in options.studies or (*STUDIES, *SCRIPTS):
        if study in STUDIES:
            getattr(bench, study)()
        else:
            print(flush=True)
            command = [sys.executable, HERE / f"{study}.py"]
            if study in SCRIPTS[-2:]:
                command += ["--folder", bench.folder, "--repeats", str(bench.repeats)]
            bench.missed += subprocess.run(command).returncode != 0
    raise SystemExit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
