"""Small L1A files written row by row, with other tables and cadences than the simulator's."""

from datetime import UTC, datetime, timedelta

import ionlake

T40 = datetime(2008, 1, 5, 21, 30, 19, tzinfo=UTC)
T48 = datetime(2008, 12, 5, 14, 25, 45, tzinfo=UTC)
E5 = datetime(2008, 10, 9, 19, 6, 40, tzinfo=UTC)
TABLES = {40: [28, 29, 28, 39], 41: [28, 41, 79], 26: [28, 28.125, 29], 7: [17], 16: [28, 16]}
TABLES |= {  # these three make up all 96 masses; so do 60 and 63
    60: [*range(1, 9), *range(12, 51), 28],
    61: [*range(51, 72), 28],
    62: [*range(72, 100)],
    63: [*range(51, 100), 28],
}
NEUTRAL = 16


def per_count(mass):
    """Density for one count a period at 6 km/s and full transmission (equations 1, 3 and 7)."""
    energy = 5.182e-3 * mass * 36 + 0.5
    return 1e-5 / (0.031104 * (1.36e-3 + 1.84e-4 * energy) * 6)


def scans(*tables, closest=T40, start_s=10.0, each=lambda scan, mass: {}, **columns):
    """Well-tuned rows of 100 counts; a scan every 2.3 s. `each` changes single rows."""
    for number, table in enumerate(tables):
        for position, mass in enumerate(TABLES[table]):
            milliseconds = round(start_s * 1000) + 2300 * number + 34 * position
            yield {
                "sclk": f"{closest + timedelta(milliseconds=milliseconds):%Y-%jT%H:%M:%S.%f}"[:-3],
                "target": "TITAN",
                "time_ca": milliseconds,
                "source": "csn" if table == NEUTRAL else "osi",
                "data_reliability": 0,
                "coadd_cnt": 1,
                "mass_table": table,
                "ipnum": position + 1,
                "mass_per_charge": mass,
                "qp_lens3": round(-54.2 - 0.86 * (5.182e-3 * mass * 36 + 0.5), 5),
                "alt_t": 1100,
                "sc_vel_t_scx": -6,
                "sc_vel_t_scy": 0,
                "sc_vel_t_scz": 0,
                "lst_t": 9,
                "sza_t": 30,
                "c1counts": 100,
                "c2counts": 0,
                **columns,
                **each(number, mass),
            }


def lake_of(folder, *stretches, settings="", without=(), electrons=""):
    """A lake of the rows, without dead time so that expected values are plain."""
    rows = sorted((row for rows in stretches for row in rows), key=lambda row: row["sclk"])
    names = [name for name in rows[0] if name not in without]
    lines = [names, *([str(row[name]) for name in names] for row in rows)]
    for name in ("in", "lake"):
        (folder / name).mkdir()
    (folder / "in/rows.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    (folder / "lake/calibration.toml").write_text(f"[inms]\ndead_time_s = 0\n{settings}")
    if electrons:
        (folder / "in/rpws.csv").write_text(f"time,electron_density_cm3\n{electrons}")
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "in", workers=1)
    return lake
