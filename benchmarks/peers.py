"""What people would run without ionlake, each as a whole process.

python benchmarks/peers.py {bare,pdr,duckdb,pandas_sectors,one_file,aggregate} ARCHIVE OUTPUT
"""

import sys
from pathlib import Path


def bare(archive: Path, output: Path) -> None:
    import polars as pl

    for path in sorted(archive.glob("*.CSV")):
        pl.read_csv(path, skip_rows_after_header=2).write_parquet(output / f"{path.stem}.parquet")


def pdr(archive: Path, output: Path) -> None:
    import warnings

    from pdr import read

    warnings.simplefilter("ignore")
    for label in sorted(archive.glob("*.LBL")):
        read(label)["SPREADSHEET"].to_parquet(output / f"{label.stem}.parquet")


def duckdb(archive: Path, output: Path) -> None:
    from duckdb import connect

    connection = connect()
    for path in sorted(archive.glob("*.CSV")):
        with path.open() as file:
            names = file.readline().strip().split(",")
        connection.execute(
            "COPY (FROM read_csv($source, skip = 3, header = false, names = $names)) "
            "TO $target (COMPRESSION zstd)",
            {"source": str(path), "names": names, "target": f"{output}/{path.stem}.parquet"},
        )


def one_file(table: Path, output: Path) -> None:
    """A table of the lake as a single Parquet file, with the lake's own settings."""
    import polars as pl

    rows = pl.scan_parquet(table / "**/*.parquet", hive_partitioning=False)
    rows.sink_parquet(output / "all.parquet", compression="zstd", row_group_size=262_144)


def aggregate(table: Path, _: Path) -> None:
    """Prints the median seconds that a new DuckDB connection takes over every row."""
    from statistics import median
    from time import perf_counter

    from duckdb import connect

    query = "select source, mass_per_charge, avg(count_rate_hz) from read_parquet(?) group by all"
    times = []
    for _ in range(11):
        connection, began = connect(), perf_counter()
        connection.execute(query, [f"{table}/**/*.parquet"]).fetchall()
        times.append(perf_counter() - began)
    print(median(times))


def pandas_sectors(archive: Path, output: Path) -> None:
    """Mean spectra by sector at 1100 km, from the paper's equations."""
    import numpy as np
    import pandas as pd

    points = []
    for path in sorted(archive.glob("*.CSV")):
        rows = pd.read_csv(path, skiprows=[1, 2])
        rows = rows[(rows.source == "osi") & rows.alt_t.between(1075, 1125)]
        speed, mass = -rows.sc_vel_t_scx, rows.mass_per_charge
        rate = rows.c1counts / rows.coadd_cnt / 0.031104
        energy = 5.182e-3 * mass * speed**2 + 0.5
        passed = np.exp(
            -0.5 * ((-54.2 - 0.86 * energy - rows.qp_lens3) / (0.651 * energy**0.26)) ** 2
        )
        density = (
            1e-5 * rate * np.exp(rate * 32.6e-9) / ((1.36e-3 + 1.84e-4 * energy) * speed * passed)
        )
        angle = np.degrees(np.arctan2(np.hypot(rows.sc_vel_t_scy, rows.sc_vel_t_scz), speed))
        sector = np.select(
            [rows.sza_t < 70, rows.sza_t > 105, rows.lst_t < 12],
            ["day", "night", "morning"],
            "evening",
        )
        found = pd.DataFrame({"sector": sector, "mass": mass, "density": density})
        points.append(found[(passed >= 0.5) & (angle <= 2)])
    means = pd.concat(points).groupby(["sector", "mass"]).density.agg(["mean", "std", "count"])
    means.to_csv(output / "sectors.csv")


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]), Path(sys.argv[3]))
