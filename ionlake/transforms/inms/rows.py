"""The derived columns of the rows of one flyby, in time order."""

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.quality import STILL_GOOD, Quality
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms import background, charging, dips, formulas, measured
from ionlake.transforms.inms.altitude_span import altitude_span_km
from ionlake.transforms.inms.arrays import microseconds, null_unless, nullable
from ionlake.transforms.inms.counters import count_rates
from ionlake.transforms.inms.neighbours import separate_hours
from ionlake.transforms.inms.radiation import find_bursts
from ionlake.transforms.inms.runs import Mask
from ionlake.transforms.inms.scans import NO_SCAN, IonRows, scan_starts

_MODES = ("osi", "csn", "osnb", "osnt")
_OTHER_MODE = 4
_UTC = pl.Datetime("us", "UTC")
# The density of a row with any other bit is too doubtful to compare with its neighbours.
_HIDES_DIPS = int(~(STILL_GOOD | Quality.POOR_TRANSMISSION | Quality.CHARGED))


class FlybyRows:
    """Calibrates raw rows. After `columns`, its attributes say what had to be assumed."""

    def __init__(self, raw: pl.DataFrame, plasma: pl.DataFrame, constants: InmsConstants) -> None:
        self.raw, self.plasma, self.c = raw, plasma, constants
        self._arrays: dict[str, Floats] = {}
        self.time_us = microseconds(raw.get_column("time"))
        self.mass = self.numbers("mass_per_charge")
        periods = self.numbers("coadd_cnt")
        self.periods = np.where(periods > 0, periods, np.nan)
        self.mode = _modes(raw.get_column("source"))
        self.is_ion = self.mode == 0
        self.ions = np.flatnonzero(self.is_ion)
        self.channel = background.channels(self.mass, self.mode)
        self.no_background = np.zeros(raw.height, bool)
        self.unshifted_rpws = np.zeros(raw.height, bool)

    def columns(self) -> list[pl.Series]:
        """Every derived column but the partition keys."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            c1, c2 = self.numbers("c1counts"), self.numbers("c2counts")
            self.rates = count_rates(c1, c2, self.periods, self.mass, self.c, self.channel)
            counts = self.rates.rate_hz * self.periods * self.c.integration_period_s
            self._bursts = find_bursts(
                self.time_us, c1, c2, self.periods, self.rates.saturated, self.c
            )
            self.quality = self._bits_of_any_mode()
            return [
                nullable("corrected_counts", counts),
                nullable("count_rate_hz", self.rates.rate_hz),
                pl.Series("saturated", self.rates.saturated),
                nullable("counter_ratio", self.rates.ratio.astype(np.float32)),
                nullable("counter_ratio_err", self.rates.ratio_error.astype(np.float32)),
                *self._geometry(),
                *self._densities(),
                *self._noise(counts),
                *self._verdict(),
            ]

    def numbers(self, name: str) -> Floats:
        """A raw column as an array, with NaN for null."""
        if name not in self._arrays:
            column = self.raw.get_column(name)
            absent = column.null_count() == len(column)
            values = np.full(len(column), np.nan) if absent else column.to_numpy()
            self._arrays[name] = values.astype(np.float64, copy=False)
        return self._arrays[name]

    @cached_property
    def _ram_angle_deg(self) -> Floats:
        return formulas.ram_angle_deg(*(self.numbers(f"sc_vel_t_sc{axis}") for axis in "xyz"))

    @cached_property
    def _scan_start(self) -> NDArray[np.int64]:
        ions, starts = self.ions, np.full(self.raw.height, NO_SCAN)
        names = ("mass_per_charge", "qp_lens3", "mass_table", "ipnum", "velocity_comp", "coadd_cnt")
        rows = IonRows(self.time_us[ions], *(self.numbers(name)[ions] for name in names))
        starts[ions] = scan_starts(rows, self.c)
        return starts

    def _geometry(self) -> list[pl.Series]:
        """The ram angle and the place below the spacecraft."""
        x, y, z = (self.numbers(f"sc_pos_t_{axis}") for axis in "xyz")
        angles = {
            "ram_angle_deg": self._ram_angle_deg,
            "latitude_deg": formulas.latitude_deg(x, y, z),
            "west_longitude_deg": formulas.west_longitude_deg(x, y),
        }
        return [nullable(name, values.astype(np.float32)) for name, values in angles.items()]

    def _densities(self) -> list[pl.Series]:
        """The columns that only ion rows have. Sets their pointing and transmission bits."""
        c, ions = self.c, self.ions
        potential = wind = np.full(len(ions), np.nan)
        neighbours: tuple[Floats, ...] = ()
        if self.plasma.height:
            time_us, gap_s = self.time_us[ions], c.plasma_max_gap_s
            potential, self.unshifted_rpws[ions], neighbours = measured.potential_v(
                self.plasma, time_us, gap_s, c.rpws_offset_v
            )
            wind = measured.wind_km_s(self.plasma, time_us, gap_s)
        has_potential, has_wind = ~np.isnan(potential), ~np.isnan(wind)
        unshifted = np.where(has_potential, potential, c.sc_potential_v)
        potential = unshifted + c.potential_shift_v
        wind = np.where(has_wind, wind, c.wind_km_s)
        speed, lens_v = -self.numbers("sc_vel_t_scx")[ions], self.numbers("qp_lens3")[ions]
        mass, angle = self.mass[ions], self._ram_angle_deg[ions]
        energy = formulas.ion_energy_ev(mass, speed, wind, potential, c)
        # A positive spacecraft turns slow ions away.
        passed = np.where(energy <= 0, 0.0, formulas.transmission(energy, lens_v, c))
        per_hz = formulas.ion_density_cm3(1.0, energy, speed, passed, c)
        per_hz[~((angle <= c.max_ram_angle_deg) & (passed >= c.min_transmission))] = np.nan
        density, error = self.rates.rate_hz[ions], self.rates.error_hz[ions]
        density *= per_hz
        error *= per_hz
        reliability = self.numbers("data_reliability")[ions]
        bits = _bits(
            (Quality.MISSING_INPUT, np.isnan(mass + angle + lens_v + reliability)),
            (Quality.SLIGHTLY_OFF_RAM, angle > c.slight_ram_angle_deg),
            (Quality.OFF_RAM, angle > c.good_ram_angle_deg),
            (Quality.FAR_OFF_RAM, angle > c.max_ram_angle_deg),
            (Quality.POOR_TRANSMISSION, passed < c.good_transmission),
            (Quality.NO_TRANSMISSION, passed < c.min_transmission),
        )
        if neighbours:
            near_ram = np.where(angle <= c.max_ram_angle_deg, unshifted, np.nan)
            bits |= _bits(*charging.doubts(near_ram, has_potential, neighbours, energy, lens_v, c))
        self.quality[ions] |= bits
        self._mark_dips(density, error)
        per_ion: dict[str, NDArray[Any]] = {
            "sc_potential_v": potential,
            "potential_measured": has_potential,
            "wind_km_s": wind,
            "wind_measured": has_wind,
            "ion_energy_ev": energy,
            "transmission": passed,
            "ion_density_cm3": density,
            "ion_density_err_cm3": error,
        }
        place = null_unless(self.is_ion, np.cumsum(self.is_ion, dtype=np.int32) - 1, pl.UInt32())
        return pl.DataFrame([nullable(*item) for item in per_ion.items()])[place].get_columns()

    def _mark_dips(self, density: Floats, error: Floats) -> None:
        """Sets SIGNAL_DIP, given the density of each ion row and its error."""
        usable = np.flatnonzero(density >= 0)
        usable = usable[self.quality[self.ions[usable]] & _HIDES_DIPS == 0]
        if not len(usable):
            return
        rows = self.ions[usable]
        channel = self.channel[rows]
        brightest = np.bincount(channel, self.rates.rate_hz[rows]).argmax()
        watched = np.flatnonzero(channel == brightest)
        watched = watched[self.mass[rows[watched]] == brightest]  # not its fractional steps
        usable, rows = usable[watched], rows[watched]
        dipped = dips.in_dips(
            self.time_us[self.ions], self.time_us[rows], density[usable], error[usable]
        )
        self.quality[self.ions[dipped]] |= int(Quality.SIGNAL_DIP)

    def _noise(self, counts: Floats) -> list[pl.Series]:
        """The background, and the chance that a count belongs to it."""
        known = ~np.isnan(counts + self.mass)
        sound = known & ~self.rates.saturated & ~self._bursts.during
        alone = ~sound | (self._scan_start != NO_SCAN)
        periods = self.periods
        if not known.all():
            counts, periods = np.where(known, counts, 0), np.where(known, periods, 0)
        low = self.numbers("alt_t") < self.c.background_quiet_altitude_km
        counts2 = np.fmax(self.numbers("c2counts"), 0)
        counts1, exposure = counts.copy(), periods.copy()
        unsound = np.flatnonzero(~sound)
        counts1[unsound] = counts2[unsound] = exposure[unsound] = 0
        rate = np.full(self.raw.height, np.nan)
        for at in separate_hours(self.time_us, self.c):
            rows = (self.time_us[at], self.channel[at], counts1[at], exposure[at], low[at])
            if (found := background.background_per_period(*rows, self.c, counts2[at])) is not None:
                rate[at] = found
        self.no_background = np.isnan(rate) & known
        expected = np.fmax(rate, 0) * periods
        alone |= self.no_background
        chance = background.noise_probability(self.channel, counts, expected, alone)
        chance[~known | self.no_background] = np.nan
        noise = nullable("noise_counts", (rate * self.periods).astype(np.float32))
        p_noise = nullable("p_noise", chance)
        return [noise, p_noise, (p_noise >= self.c.noise_threshold).alias("is_noise")]

    def _spans_too_much_altitude(self) -> Mask:
        wide = (self.periods > 1) & ~np.isnan(self.numbers("alt_t"))
        if len(rows := np.flatnonzero(wide)):
            span_km = altitude_span_km(self.time_us, rows, self.numbers)
            wide[rows] = span_km > self.c.max_altitude_span_km
        return wide

    def _bits_of_any_mode(self) -> NDArray[np.int32]:
        """The quality bits that do not depend on an ion density."""
        return _bits(
            (Quality.NOT_ION_MODE, ~self.is_ion),
            (Quality.MISSING_INPUT, np.isnan(self.rates.rate_hz) | (self.mode == _OTHER_MODE)),
            (Quality.HIGH_COUNTS, self.rates.high),
            (Quality.SATURATED, self.rates.saturated),
            (Quality.ENERGY_SCAN, self._scan_start != NO_SCAN),
            (Quality.UNRELIABLE, np.abs(self.numbers("data_reliability")) > 0),
            (Quality.WIDE_ALTITUDE_SPAN, self._spans_too_much_altitude()),
            (Quality.RADIATION, self._bursts.spoilt | self.rates.spike),
        )

    def _verdict(self) -> list[pl.Series]:
        """Each row's scan, its quality bits, and whether it is good."""
        in_scan, quality = self._scan_start != NO_SCAN, self.quality
        return [
            null_unless(in_scan, self._scan_start, _UTC).alias("energy_scan_start"),
            pl.Series("quality", quality),
            pl.Series("good", (quality & ~int(STILL_GOOD)) == 0),
        ]


def _bits(*conditions: tuple[Quality, Mask]) -> NDArray[np.int32]:
    """For each row, the sum of the bits whose condition holds."""
    total = np.zeros(len(conditions[0][1]), np.int32)
    for bit, holds in conditions:
        if holds.any():
            total |= holds * np.int32(bit)
    return total


def _modes(source: pl.Series) -> NDArray[np.int16]:
    """The place of each row's mode in `_MODES`, or `_OTHER_MODE`."""
    modes = np.full(len(source), _OTHER_MODE, np.int16)
    source = source.fill_null("") if source.null_count() else source
    for number, name in enumerate(_MODES):
        modes -= (source == name).to_numpy() * np.int16(_OTHER_MODE - number)
        if modes.max() < _OTHER_MODE:
            break
    return modes
