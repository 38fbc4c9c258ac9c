"""Constants of MESSENGER FIPS."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from ionlake.definitions.constant import OUR_CHOICE, constant

PAPER = "FIPS noise paper"
SIS = "EPPS EDR specification"
UNPUBLISHED = "in none of our sources"

STEPS = 64
SCAN_TYPES = 8

Numbers = tuple[float, ...]
Number = TypeVar("Number", int, float)


def _window(low: float, high: float, name: str) -> Numbers:
    return constant((low, high), "Da", OUR_CHOICE, f"Mass window of {name}.", above=0)


def _ours(value: Number, unit: str, meaning: str) -> Number:
    """A positive number of our own choice that the noise model uses."""
    return constant(value, unit, OUR_CHOICE, meaning, above=0)


@dataclass(frozen=True)
class FipsConstants:
    # The instrument
    flight_path_cm: float | None = constant(
        None, "cm", UNPUBLISHED, "Raw files: distance over which flight is timed.", above=0
    )
    acceleration_kv: float | None = constant(
        None, "kV", UNPUBLISHED, "Raw files without housekeeping: post-acceleration voltage."
    )
    channel_width_ns: float | None = constant(
        None, "ns", UNPUBLISHED, "Raw files: time of flight per channel.", above=0
    )
    step_energies_kev: tuple[float, ...] = constant(
        (),
        "keV",
        UNPUBLISHED,
        "Raw files without an energy table: steps 0-63, or 512 values for scan types 0-7 in turn.",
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
        (64, 128, 617), "events", f"{SIS}, Table 10", "No effect: quotas are inferred.", above=0
    )
    monitor_kv: float = constant(
        0.91553e-3, "kV", f"{SIS}, 8.10", "One count of the acceleration's monitor.", above=0
    )
    least_acceleration_kv: float = constant(
        5.0, "kV", f"{SIS}, 8.10", "Under a third of its range, the supply is off.", at_least=0
    )

    # Matching events, counters and housekeeping
    scan_match_s: int = _ours(3, "s", "An event's clock is this near its scan's; scans last 8 s.")
    label_slack_s: float = _ours(600.0, "s", "Two labels may date one scan this far apart.")
    voltage_reach_s: float = _ours(3600.0, "s", "A voltage reading holds for this long.")
    same_within: float = _ours(0.02, "", "Voltages or energies this near in ratio are the same.")
    gap_events: float = _ours(3.0, "events", "Empty scans that counted this many are a gap.")
    counter_mismatch: float = _ours(
        0.1, "", "Share of events on which file and counters may disagree without a warning."
    )
    alpha_classes: int = _ours(4, "", "Full steps are compared in this many ranges of He2+ share.")
    least_count_scatter: float = _ours(0.25, "", "Least relative scatter of counts in like steps.")

    # Species
    he2_window: tuple[float, ...] = _window(1.7, 2.3, "He2+")
    he_window: tuple[float, ...] = _window(3.4, 4.6, "He+")
    o_group_window: tuple[float, ...] = _window(14.0, 20.0, "the O group")
    na_group_window: tuple[float, ...] = _window(21.0, 30.0, "the Na group")
    ca_window: tuple[float, ...] = _window(35.0, 45.0, "Ca+")
    solar_wind_window: tuple[float, ...] = _window(2.3, 3.3, "the solar wind's C and O, a track")
    lightest_ion: float = constant(
        1.5, "Da", OUR_CHOICE, "A lighter event in a heavy-ion packet is noise.", above=1
    )

    track_margin: float = _ours(1.08, "", "Fits avoid a track to this factor beyond its window.")
    widest_band: float = constant(
        1.4, "", OUR_CHOICE, "Largest mass ratio of a series between the species.", above=1
    )
    tof_bins: int = _ours(1024, "", "Bins of time of flight, where it is not in whole channels.")
    mass_scale_step: float = _ours(0.125, "", "Step in ln(TOF) at which the mass scale is read.")
    stray_share: float = constant(
        0.001, "", OUR_CHOICE, "Share of events that may be wild values.", above=0, at_most=0.5
    )

    # The background
    window_days: float = constant(
        5.0,
        "d",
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
    faint_steps: int = _ours(36, "", "Lowest steps that show the background if no ions stand out.")
    faint_sigmas: float = _ours(2.0, "", "Sigmas by which ions stand out in those steps.")
    excess_sigmas: float = _ours(3.5, "", "Elsewhere, an excess is real beyond this many sigmas...")
    excess_events: float = _ours(2.0, "events", "...plus this many, as small counts are skewed.")
    nearby_scans: int = _ours(8, "scans", "Counters are averaged this far before and after a scan.")
    nearby_bins: int = _ours(2, "", "Unnamed tracks are sought in sums this far to either side.")
    dark_excess: float = _ours(0.25, "", "A dark step's starts exceed their background by less.")
    level_ratio: float = constant(
        1.3, "", OUR_CHOICE, "Start backgrounds within this ratio share an event rate.", above=1
    )
    level_events: float = _ours(20.0, "events", "Weight of the start counter in that event rate.")
    widest_kernel: int = _ours(100, "bins", "Reach of the first kernel that smooths a spectrum.")
    kernel_events: float = _ours(5.0, "events", "Fewer under a kernel hardly change the spectrum.")
    harp_reach: int = _ours(5, "pixel", "The harp's image is averaged this far to either side.")
    hot_contrast: float = _ours(4.0, "", "The hot spot is this many times as bright as the harp.")
    hot_sigmas: float = _ours(5.0, "", "It also stands out by this many sigmas.")

    # The proton tail and desorption; u is ln(TOF / TOF of a proton)
    tail_end_ns: float = constant(
        200.0, "ns", f"{PAPER}, III", "The proton tail is fitted up to here.", above=0
    )
    desorption_window_ns: tuple[float, ...] = constant(
        (325.0, 375.0), "ns", f"{PAPER}, eq. 15", "The largest desorption peak.", above=0
    )
    desorption_delay_ns: float = _ours(7.0, "ns", "Prior sigma of desorption's delay.")
    wind_free_share: float = _ours(
        0.05,
        "",
        "No solar-wind ions are in a step if slower ones have this share of its protons.",
    )
    tail_lightest: float = constant(
        1.15, "Da", OUR_CHOICE, "Nearer the proton peak the tail is not modelled.", above=1
    )
    tail_heaviest: float = constant(
        40.0, "Da", OUR_CHOICE, "Beyond this the tail is a power law.", at_least=4
    )
    tail_cell: float = _ours(0.02, "", "Width in u of the cells that are fitted.")
    tail_knots: int = constant(23, "", OUR_CHOICE, "Knots of the tail along u.", at_least=3)
    tail_energy_knots: int = constant(10, "", OUR_CHOICE, "Knots along ln(E/q).", at_least=2)
    tail_bend: float = _ours(0.02, "", "Prior sigma of the log tail's bend at a knot.")
    tail_drift: float = _ours(0.3, "", "The same for its level between energy knots.")
    tail_freedom: float = _ours(3.0, "", "The same for each level, and for the first rise.")
    unnamed_track: float = _ours(0.25, "", "An unnamed track exceeds the model by this share.")
    model_error: float = _ours(0.1, "", "Least relative error of tail and desorption in a band.")
    steps_alike: int = _ours(16, "", "Real ions rise and fall together in this many steps...")
    scans_alike: int = _ours(32, "scans", "...and are steady for this many scans.")
    clear_sigmas: float = _ours(3.0, "", "Sigmas above the modelled noise that prove real ions.")

    # Series and their separation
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
