"""Proper scores of a forecast given as a sample. Lower is better, and the unit is the sample's."""

import numpy as np
from numpy.typing import ArrayLike


def interval_score(lower: float, upper: float, observed: float, level: float = 0.95) -> float:
    """The interval's width, plus 2/(1 − level) times the distance by which it misses."""
    miss = max(lower - observed, observed - upper, 0)
    return float(upper - lower + 2 * miss / (1 - level))


def crps(sample: ArrayLike, observed: float) -> float:
    """The continuous ranked probability score, E|X − observed| − E|X − X'|/2."""
    values = np.sort(np.asarray(sample, dtype=np.float64))
    ranks = 2 * np.arange(values.size) - values.size + 1
    return float(np.abs(values - observed).mean() - ranks @ values / values.size**2)
