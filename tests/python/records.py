"""Records with a known answer."""

import numpy as np

DT = 0.05
FREQUENCY = 1.3
DECAY = 0.2


def ringdown_at(times, seed=1):
    """Two channels of one mode, the second half as large and 90 degrees behind, in noise."""
    wave = np.exp((2j * np.pi * FREQUENCY - DECAY) * times)
    noise = 0.02 * np.random.default_rng(seed).standard_normal((2, len(times)))
    return np.array([wave.real, 0.5 * wave.imag]) + noise


def ringdown(samples=200, seed=1):
    return ringdown_at(DT * np.arange(samples), seed)


def eigenvalues(fit):
    return [mode.continuous_eigenvalue for mode in fit.modes]


def assert_true_mode(fit):
    """The only row is within three half-intervals, about six deviations, of the truth."""
    (mode,) = fit.modes
    for interval, truth in ((mode.frequency_hz, FREQUENCY), (mode.decay_rate, DECAY)):
        assert abs(interval.value - truth) < 1.5 * (interval.upper - interval.lower) < 0.2 * truth
