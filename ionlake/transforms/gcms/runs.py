"""Cuts each channel (one mass, or one total) into runs within which no overflow can hide.

All is in roots of counts, where counting noise is the same at every level. The figures here and in
the other modules of this package are our own choices; benchmarks/gcms.py measures what they give.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Flags, Floats, Integers, wrapped

COUNTING_STEP = 0.85  # standard deviation of a step: Poisson (0.5) and rounding (0.3), twice
LARGE_STEP = 32.0  # a quarter of a wrap
SIGNIFICANT = 5.0  # standard deviations
STRONG_ROOT = 8.0  # a weaker channel may fail to show that a valve has switched
FAINT_ROOT = 4.0  # a channel below it, and not in overflow, learns nothing from the others
GAP_S = 10.0
LONG_GAP_S = 300.0
NEIGHBOURS = (-3, -2, -1, 1, 2, 3)


@dataclass(frozen=True)
class Runs:
    """The valid samples of the channels, one channel after another, and the runs that they form.

    Each run has a link to the one before; that of a channel's first run means nothing.
    """

    sweep: Integers  # per sample
    root: Floats  # per sample, as given
    start: Integers  # per run from here on: its first sample
    length: Integers
    channel: Integers
    first: Flags  # of its channel
    seconds: Floats  # across the link
    noise: Floats  # of one step in this channel
    expected_step: Floats  # across the link, from the steps around it
    step_spread: Floats
    unrest: Floats  # how far the steps around the link exceed noise
    jumping_share: Floats  # of the strong channels, across the link
    witnessed: Flags  # some other strong channel would have shown a valve switch

    @property
    def step(self) -> Floats:
        return self.root[self.start] - self.root[self.start - 1]

    @property
    def calm(self) -> Flags:
        """Links at which the channel itself shows nothing but its trend, and perhaps a wrap."""
        surprise = np.abs(wrapped(self.step) - self.expected_step)
        on_trend = surprise < np.minimum(4 * self.step_spread, LARGE_STEP)
        calm: Flags = ~self.first & on_trend & (self.unrest < 8)
        return calm

    @property
    def wraps(self) -> Flags:
        """Links at which the reading leaps as a smooth root passes a multiple of 128 (plus 11)."""
        before = self.root[self.start - 1]
        after = before + wrapped(self.step)
        passes = [(before - edge) // WRAP != (after - edge) // WRAP for edge in (0, LOWEST_ROOT)]
        leaps = (np.abs(self.step) > WRAP / 2) & (self.seconds <= GAP_S)
        wraps: Flags = (passes[0] | passes[1]) & leaps & self.calm
        return wraps

    def joined_to(self, marked: Flags) -> Flags:
        """Runs that calm links alone connect with a marked run."""
        stretch = np.cumsum(~self.calm) - 1
        joined: Flags = (np.bincount(stretch, marked) > 0)[stretch]
        return joined

    def sums(self, per_sample: Floats) -> Floats:
        return np.add.reduceat(per_sample, self.start, axis=0)

    def per_sample(self, per_run: Floats) -> Floats:
        return np.repeat(per_run, self.length, axis=0)


def step_noise(root: Floats) -> Floats:
    """Robust standard deviation of each channel's steps; `root` is channel by sweep."""
    # From differences of steps, which have three times their variance and none of their trend.
    bends = np.abs(wrapped(np.diff(root, n=2, axis=1)))
    typical = 1.48 * _median(bends) / np.sqrt(3)
    # In a short file the typical bend may be signal.
    few = np.isfinite(bends).sum(axis=1) < 50
    typical = np.where(few, np.minimum(typical, 0.02 * _median(root)), typical)
    noise: Floats = np.maximum(typical, COUNTING_STEP)
    return noise


def is_incoherent(root: Floats) -> Flags:
    """Channels in which no step foretells the next, so that continuity says nothing."""
    bends = np.abs(wrapped(np.diff(root, n=2, axis=1)))
    incoherent: Flags = (_median(bends) > 20) & (np.isfinite(bends).sum(axis=1) >= 30)
    return incoherent


@dataclass(frozen=True)
class Survey:
    """What all channels together say of each sweep."""

    events: Integers  # so far: sweeps in which any channel jumped
    jumping_share: Floats  # so far: sum of the shares of strong channels that jumped
    strong_masses: Integers
    is_mass: Flags  # per channel


def survey(root: Floats, seconds: Floats, noise: Floats, is_mass: Flags) -> Survey:
    step = wrapped(np.diff(root, axis=1, prepend=root[:, :1]))
    jumps = np.abs(step) > np.maximum(SIGNIFICANT * noise[:, None], 0.08 * root)
    events = np.cumsum(jumps.any(axis=0).astype(np.intp))
    row, sweep = np.nonzero(jumps)
    jumps[row, sweep] = ~_continues_trend(step, seconds, row, sweep)
    strong = np.fmax(root, np.roll(root, 1, axis=1)) > STRONG_ROOT
    share = (jumps & strong).sum(axis=0) / np.maximum(strong.sum(axis=0), 1)
    return Survey(events, np.cumsum(share), strong[is_mass].sum(axis=0), is_mass)


def _continues_trend(step: Floats, seconds: Floats, row: Integers, sweep: Integers) -> Flags:
    """Whether each step is near what the slope around it gives: a steep climb is no valve."""
    elapsed = np.diff(seconds, prepend=seconds[0])
    around = np.clip(sweep[:, None] + np.array(NEIGHBOURS), 0, len(seconds) - 1)
    around[around == sweep[:, None]] = 0  # which has no step and takes no time
    slope = step[row[:, None], around].sum(axis=1) / np.maximum(elapsed[around].sum(axis=1), 1.0)
    own = step[row, sweep]
    continues: Flags = np.abs(own - slope * elapsed[sweep]) < 0.3 * np.abs(own)
    return continues


def find_runs(
    root: Floats, may_wrap: Flags, seconds: Floats, noise: Floats, chosen: Integers, seen: Survey
) -> Runs:
    """Runs of the `chosen` rows of `root`.

    A run ends at a wrap, a large step, a gap, and wherever any channel jumps: a fall of 128 in the
    root looks like no change at all, and only the other channels give it away.
    """
    events, crossed = seen.events, seen.jumping_share
    channel, sweep = np.nonzero(np.isfinite(root[chosen]))
    given = root[chosen[channel], sweep]
    first = np.diff(channel, prepend=-1) != 0
    before = np.roll(sweep, 1)
    step = np.where(first, 0.0, given - np.roll(given, 1))
    elapsed = np.where(first, 0.0, seconds[sweep] - seconds[before])
    large = np.abs(wrapped(step)) > LARGE_STEP
    cadence = float(np.median(np.diff(seconds))) if len(seconds) > 1 else 0.0
    gap = elapsed > min(max(3 * cadence, GAP_S), LONG_GAP_S)
    idle = (given < FAINT_ROOT) & ~may_wrap[chosen[channel], sweep]
    event = (events[sweep] != events[before]) & ~(idle & np.roll(idle, 1))
    cut = first | gap | (np.abs(step) > LARGE_STEP) | event
    start = np.flatnonzero(cut | np.roll(large, 1) | np.roll(large, -1))

    own_noise = noise[chosen[channel[start]]]
    expected, scatter, worst = _trend(wrapped(step), elapsed, channel, first, start, own_noise)
    return Runs(
        sweep=sweep,
        root=given,
        start=start,
        length=np.diff(start, append=len(given)),
        channel=channel[start],
        first=first[start],
        seconds=elapsed[start],
        noise=own_noise,
        expected_step=expected,
        step_spread=np.sqrt(
            (1.3 * np.maximum(scatter, own_noise)) ** 2
            + (0.3 * expected) ** 2
            + (0.1 * elapsed[start]) ** 2
        ),
        unrest=np.maximum(worst - 3 * own_noise, 0),
        jumping_share=np.clip(crossed[sweep[start]] - crossed[before[start]], 0, 1),
        witnessed=seen.strong_masses[sweep[start]] > seen.is_mass[chosen[channel[start]]],
    )


def _trend(
    step: Floats, elapsed: Floats, channel: Integers, first: Flags, at: Integers, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """The step that those around each link predict; their scatter, and largest departure."""
    around = at[:, None] + np.array(NEIGHBOURS)
    inside = (around >= 0) & (around < len(step))
    around = np.where(inside, around, 0)
    inside &= (channel[around] == channel[at, None]) & ~first[around]
    steps, times = step[around] * inside, elapsed[around] * inside
    rise, duration = steps.sum(axis=1), np.maximum(times.sum(axis=1), 1.0)
    departure = np.abs(steps - (rise / duration)[:, None] * times)
    scatter = np.sqrt((departure**2).sum(axis=1) / np.maximum(inside.sum(axis=1), 1))
    # Across a gap, a slope that is only noise would be magnified into a wrap.
    error, reach = 1.5 * np.maximum(scatter, noise), elapsed[at] / duration
    slope = np.where(np.abs(rise) > 3 * error, rise * reach, 0.0)
    scatter = np.hypot(scatter, np.minimum(error * reach, 10.0))
    straight = np.stack([slope, scatter, departure.max(axis=1)])

    # On a smooth peak the steps differ widely, but each is close to the next.
    half = len(NEIGHBOURS) // 2
    bend = np.abs(np.diff(np.insert(steps, half, step[at], axis=1))).max(axis=1)
    curved = np.stack([steps[:, half - 1 : half + 1].mean(axis=1), bend / 3, bend / 2])
    expected, scatter, worst = np.where(bend < straight[2], curved, straight)
    return expected, scatter, worst


def _median(values: Floats) -> Floats:
    """Of each row, without its NaN; 0 for an empty one."""
    count = np.isfinite(values).sum(axis=1)
    ordered = np.sort(np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan), axis=1)
    middle: Floats = ordered[np.arange(len(values)), count // 2]
    return np.nan_to_num(middle)
