"""FIPS files made without the package's simulator, and a day of plainer physics than it has."""

import struct
from datetime import datetime, timedelta

import numpy as np
import polars as pl

START, MET = datetime(2012, 3, 4, 1), 239_300_000
ENERGIES = np.geomspace(0.1, 13, 64)


def label(folder, name, data, rows, row_bytes, body, **keywords):
    binary = data.endswith("DAT")
    keywords = {
        "RECORD_TYPE": "FIXED_LENGTH",
        "RECORD_BYTES": row_bytes,
        "START_TIME": START.isoformat(),
        "SPACECRAFT_CLOCK_START_COUNT": f'"{MET}"',
    } | keywords
    lines = ["PDS_VERSION_ID = PDS3", *(f"{k} = {v}" for k, v in keywords.items() if v is not None)]
    lines += [f'^TABLE = "{data}"', "OBJECT = TABLE", f"ROWS = {rows}", f"ROW_BYTES = {row_bytes}"]
    lines += [f"INTERCHANGE_FORMAT = {'BINARY' if binary else 'ASCII'}", body]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.LBL").write_text("\n".join([*lines, "END_OBJECT = TABLE", "END", ""]))
    return folder / f"{name}.LBL"


def raw_file(folder, rows, name="FIPP_P2012064EDR_V1", **keywords):
    """Rows of (MET, scan type, step, channel), with no format file beside them."""
    body = '^STRUCTURE = "FIPS_PHA.FMT"'
    path = label(folder, name, f"{name}.DAT", len(rows), 38, body, **keywords)
    path.with_suffix(".DAT").write_bytes(
        b"".join(
            struct.pack(">IH8I", met, kind, 99, step, 30, 31, channel, 9999, 9999, 9999)
            for met, kind, step, channel in rows
        )
    )
    return path


def scan_file(folder, met, start, valid, proton, name="FIPS_R2012064EDR_V1", **keywords):
    body = '^STRUCTURE = "FIPS_SCAN.FMT"'
    path = label(folder, name, f"{name}.DAT", len(met), 1286, body, **keywords)
    counters = np.hstack([start, start // 2, valid, proton, valid]).astype(">u4")
    path.with_suffix(".DAT").write_bytes(
        b"".join(struct.pack(">IH", m, 0) + c.tobytes() for m, c in zip(met, counters, strict=True))
    )
    return path


def calibrated_file(folder, events, name="FIPP_P2012064CDR_V1", **keywords):
    columns = []
    for number, (column, dtype) in enumerate(events.schema.items()):
        kind = {pl.String: "CHARACTER", pl.Float64: "ASCII_REAL"}.get(dtype, "ASCII_INTEGER")
        columns.append(
            f"OBJECT = COLUMN\nNAME = {column.upper()}\nDATA_TYPE = {kind}\n"
            f"START_BYTE = {1 + 24 * number}\nBYTES = 24\nEND_OBJECT = COLUMN"
        )
    size = 24 * events.width + 2
    path = label(folder, name, f"{name}.TAB", len(events), size, "\n".join(columns), **keywords)
    texts = events.with_columns(pl.selectors.float().round(4)).cast(pl.String)
    lines = texts.select(pl.concat_str(pl.all().str.pad_start(24)) + "\r\n").to_series()
    path.with_suffix(".TAB").write_bytes("".join(lines).encode())
    return path


def plain_day(folder, seed, scans=400, background=0.1, protons=1500, swinging=False, live=1):
    """Writes the day and returns its truth. Unlike the simulator's, its tail is a power law from
    one time of flight, its He2+ follows the protons of the same step, its tracks are flat-topped,
    its times of flight are continuous, and its valid counter has nothing to do with the events.

    With `swinging`, the wind's speed varies and He2+ moves with it, at twice the protons' energy.
    `live` scales the accumulation time of each step, or of each scan and step.
    """
    random = np.random.default_rng(seed)
    active = (np.arange(scans) % 200 >= 100)[:, None]
    from_peak = np.log(ENERGIES) - 0.3 * swinging * np.sin(np.arange(scans) / 9)[:, None]
    peak = np.exp(-(from_peak**2) / (0.1 if swinging else 0.3))
    alphas = 2 * active * np.exp(-((from_peak - np.log(2)) ** 2) / 0.05)
    flux = protons * active * peak * random.uniform(0.5, 1.5, (scans, 1))
    proton = random.poisson((flux + 0.05) * live)
    start = random.poisson(20 * live + 2 * proton)
    met = MET + 64 * np.arange(scans)
    scan_file(folder, met, start, random.poisson(proton + 0.2 * live), proton)

    def harp(size):
        peaks = random.normal(random.choice([140, 230, 348, 348], size), 9)
        return np.where(random.random(size) < 0.3, random.uniform(30, 600, size), peaks)

    unit = 8 * np.sqrt(520 / (ENERGIES + 15))
    hot = np.exp(-(np.log(ENERGIES / 4) ** 2))
    sources = {
        "background": (np.full(start.shape, background) * live, harp),
        "desorption": (0.001 * np.maximum(start - 20 * live, 0) * active, lambda n: harp(n) + 6),
        "tail": (0.01 * proton, lambda n: 48 * (1 + random.pareto(2, n))),
        2: (alphas * live if swinging else 0.02 * proton, None),
        4: (0.1 * hot * np.ones((scans, 1)) * live, None),
        23: (0.8 * hot * ~active * live, None),
    }
    parts = []
    for source, (rate, flight) in sources.items():
        cell = np.repeat(np.arange(rate.size), random.poisson(rate).ravel())
        step, size = cell % 64, len(cell)
        tof = (
            flight(size)
            if flight
            else unit[step] * (source * random.uniform(0.9, 1.1, size)) ** 0.5
        )
        parts.append(
            pl.DataFrame(
                {
                    "met": met[cell // 64],
                    "step_num": step,
                    "x": random.integers(64, size=size),
                    "y": random.integers(64, size=size),
                    "energy_per_charge": ENERGIES[step],
                    "time_of_flight_ns": tof,
                    "mass_per_charge": (tof / unit[step]) ** 2,
                }
            ).with_columns(noise=flight is not None, fips_scantype=0, data_quality=0)
        )
    events = pl.concat(parts).filter(pl.col("time_of_flight_ns") < 650).sort("met", "step_num")
    utc = pl.lit(START) + (pl.col("met") - MET) * timedelta(seconds=1)
    events = events.with_columns(scet=utc.dt.strftime("%Y-%m-%dT%H:%M:%S"))
    calibrated_file(folder, events.drop("noise"))
    return events.with_row_index("event", 1).select(pl.col("event").cast(pl.Int32), "noise")
