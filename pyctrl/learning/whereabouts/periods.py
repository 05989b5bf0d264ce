"""Finds a rhythm that is not the calendar's, such as a change of place every hour."""

import numpy as np
from scipy import fft

from pyctrl.learning.whereabouts.looks import Trail
from pyctrl.learning.whereabouts.rhythms import DAY_S, HOUR_S, Rhythm
from pyctrl.world.geometry import Array

SHORTEST_S = 1200.0
_SPAN_S, _STEP_S = 42 * DAY_S, 300.0
_PLACES, _PEAKS, _BINS = 3, 10, 8
_LEAST_LOOKS, _LEAST_POWER = 16, 6.0
_ROUND_S = (DAY_S, HOUR_S, HOUR_S / 2, 300.0, 60.0, 10.0, 1.0)
_ROUND_DOUBT, _ODD_DOUBT = 3.0, 8.0
_KNOTS = (4, 12, 36)


def _surprises(trail: Trail) -> Array:
    """Each result, less the mean of its place."""
    looks = np.bincount(trail.places, minlength=trail.count).clip(1)
    return trail.hits - (np.bincount(trail.places, trail.hits, trail.count) / looks)[trail.places]


def _peaks_s(trail: Trail, surprises: Array) -> Array:
    """The periods at which a periodogram of the busiest places stands out."""
    steps = np.rint((trail.times_s - trail.times_s[0]) / _STEP_S).astype(int)
    size, spread = fft.next_fast_len(6 * steps[-1] + 6, True), surprises**2
    spreads = np.bincount(trail.places, spread)
    power = np.zeros(size // 2 + 1)
    for place in np.argsort(-spreads, kind="stable")[:_PLACES]:
        series = np.bincount(steps, surprises * (trail.places == place)).astype(np.float32)
        power += np.abs(fft.rfft(series, size)) ** 2 / max(spreads[place], 1)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    periods_s = size * _STEP_S / peaks
    possible = (periods_s >= 0.999 * SHORTEST_S) & (periods_s <= steps[-1] * _STEP_S / 2.5)
    possible &= power[peaks] > _LEAST_POWER
    return periods_s[possible][np.argsort(-power[peaks[possible]], kind="stable")[:_PEAKS]]


def _rounded_s(period_s: float, span_s: float) -> float:
    """The roundest period that would stay within a quarter of a cycle of it."""
    near = (round(period_s / unit_s) * unit_s for unit_s in _ROUND_S)
    return next((s for s in near if abs(s - period_s) < period_s**2 / span_s / 4), period_s)


def _explained(trail: Trail, surprises: Array, period_s: float) -> float:
    """About the log likelihood that folding the looks by this period gains."""
    gains = []
    for shift in (0, 0.5):
        bins = np.floor(trail.times_s / period_s * _BINS + shift).astype(int) % _BINS
        cells = trail.places * _BINS + bins
        gains.append((np.bincount(cells, surprises) ** 2 / (np.bincount(cells) + 1)).sum())
    return float(np.mean(gains) / (surprises**2).mean() / 2)


def _is_the_days(period_s: float, trail: Trail, span_s: float) -> bool:
    """A daily habit fits any part of a day too, until that is seen to repeat within the day."""
    repeats = max(round(DAY_S / period_s), 1)
    watched_s = len(np.unique(trail.times_s % DAY_S // 1800)) * 1800
    divides = abs(DAY_S / period_s - repeats) < DAY_S / span_s
    return divides and watched_s < 1.7 * period_s


def find_rhythm(trail: Trail) -> Rhythm | None:
    if len(trail) < _LEAST_LOOKS:
        return None
    trail = trail.part(trail.times_s >= trail.times_s[-1] - _SPAN_S)
    surprises, span_s = _surprises(trail), float(np.ptp(trail.times_s))
    if not surprises.any() or span_s < 2 * SHORTEST_S:
        return None
    peaks_s = _peaks_s(trail, surprises).tolist()
    rhythms = [
        Rhythm(period_s, _KNOTS, _ODD_DOUBT if period_s % (HOUR_S / 2) else _ROUND_DOUBT)
        for period_s in dict.fromkeys([*(_rounded_s(s, span_s) for s in peaks_s), *peaks_s])
        if not _is_the_days(period_s, trail, span_s)
    ]
    return max(
        rhythms, key=lambda r: _explained(trail, surprises, r.period_s) - r.doubt, default=None
    )
