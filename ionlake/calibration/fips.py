"""Constants of MESSENGER FIPS."""

from dataclasses import dataclass
from itertools import pairwise

from ionlake.calibration.constant import OUR_CHOICE, constant

PAPER = "FIPS noise paper"
SIS = "EPPS EDR specification"
UNPUBLISHED = "in none of our sources"

STEPS = 64
SCAN_TYPES = 8

Numbers = tuple[float, ...]


def _window(low: float, high: float, name: str) -> Numbers:
    return constant((low, high), "Da/e", OUR_CHOICE, f"Mass window of {name}.", above=0)


@dataclass(frozen=True)
class FipsConstants:
    flight_path_cm: float | None = constant(
        None, "cm", UNPUBLISHED, "Raw files: distance over which flight is timed.", above=0
    )
    acceleration_kv: float | None = constant(
        None, "kV", UNPUBLISHED, "Raw files: post-acceleration voltage, of either sign."
    )
    channel_width_ns: float | None = constant(
        None, "ns", UNPUBLISHED, "Raw files: time of flight per channel.", above=0
    )
    step_energies_kev: tuple[float, ...] = constant(
        (),
        "keV/e",
        UNPUBLISHED,
        "Raw files: energy per charge of steps 0-63, or 512 values for scan types 0-7 in turn.",
        above=0,
    )
    mass_constant: float = constant(
        1040.0, "keV ns^2/(cm^2 Da)", f"{SIS}, 5.2.2.1", "A dalton, in these units.", above=0
    )
    normal_step_s: float = constant(1.0, "s", f"{SIS}, 5.1.1", "Step of a normal scan.", above=0)
    burst_step_s: float = constant(0.1, "s", f"{SIS}, 5.1.1", "Step of a burst scan.", above=0)
    step_buffer: int = constant(
        12, "events", f"{SIS}, 5.2.2.2", "Events kept on board for one step.", above=0
    )
    scan_quotas: tuple[float, ...] = constant(
        (64, 128, 617), "events", f"{SIS}, Table 10", "Events that a packet can hold.", above=0
    )

    he2_window: tuple[float, ...] = _window(1.7, 2.3, "He2+")
    he_window: tuple[float, ...] = _window(3.4, 4.6, "He+")
    o_group_window: tuple[float, ...] = _window(14.0, 20.0, "the O group")
    na_group_window: tuple[float, ...] = _window(21.0, 30.0, "the Na group")
    ca_window: tuple[float, ...] = _window(35.0, 45.0, "Ca+")
    solar_wind_window: tuple[float, ...] = _window(2.3, 3.3, "the solar wind's C and O, a track")
    lightest_ion: float = constant(
        1.5, "Da/e", OUR_CHOICE, "A lighter event in a heavy-ion packet is noise.", above=1
    )

    window_days: float = constant(
        5.0,
        "days",
        f"{PAPER}, III B 1 (ten days in all)",
        "Shapes use event files this far before and after a day.",
        at_least=0,
        at_most=60,
    )
    background_steps: int = constant(
        12, "", OUR_CHOICE, "Steps of lowest energy, taken as free of ions.", above=0, at_most=STEPS
    )
    background_start_ratio: float = constant(
        10.0, "", f"{PAPER}, III A", "Starts per valid event above which it is dark.", at_least=0
    )
    tail_end_ns: float = constant(
        200.0, "ns", f"{PAPER}, III", "The proton tail is fitted up to here.", above=0
    )
    desorption_window_ns: tuple[float, ...] = constant(
        (325.0, 375.0), "ns", f"{PAPER}, eq. 15", "The largest desorption peak.", above=0
    )
    active_protons: float = constant(
        15.0, "counts/step", f"{PAPER}, IV B", "More in any step make a scan active.", at_least=0
    )
    quiet_scans: int = constant(
        64, "scans", f"{PAPER}, IV B", "A shorter lull between active scans is active.", at_least=0
    )
    quiet_threshold: float = constant(1.0, "", f"{PAPER}, IV B", "Least S/sqrt(N) when quiet.")
    active_threshold: float = constant(2.0, "", f"{PAPER}, IV B", "Least S/sqrt(N) when active.")
    he_active_threshold: float = constant(10.0, "", f"{PAPER}, IV B", "The same for He+.")
    noise_method: str = constant(
        "posterior", "", OUR_CHOICE, "How noise is separated.", choices=("posterior", "kde")
    )
    noise_seed: int = constant(0, "", OUR_CHOICE, "Seed of the `kde` method.", at_least=0)

    @property
    def species_windows(self) -> dict[str, Numbers]:
        return {
            "He2+": self.he2_window,
            "He+": self.he_window,
            "O group": self.o_group_window,
            "Na group": self.na_group_window,
            "Ca+": self.ca_window,
        }

    def __post_init__(self) -> None:
        for name, window in vars(self).items():
            if name.endswith(("_window", "_window_ns")) and (
                len(window) != 2 or window[0] >= window[1]
            ):
                raise ValueError(f"{name} must be two numbers, the lower one first")
        windows = sorted(self.species_windows.items(), key=lambda item: item[1])
        for (lighter, below), (heavier, above) in pairwise(windows):
            if below[1] > above[0]:
                raise ValueError(f"the windows of {lighter} and {heavier} overlap")
        if windows[0][1][0] < self.lightest_ion:
            raise ValueError(f"the window of {windows[0][0]} starts below lightest_ion")
        if len(self.step_energies_kev) not in (0, STEPS, STEPS * SCAN_TYPES):
            raise ValueError(
                f"step_energies_kev needs {STEPS} or {STEPS * SCAN_TYPES} values, "
                f"not {len(self.step_energies_kev)}"
            )
