"""The ambient suite: resonances that noise keeps driving, with their Cramer-Rao bounds.

Each mode is a second-order oscillator under a random force, seen through an ideal anti-alias
filter. The bound comes from the Whittle information of the generating model, with shapes, forces
and noise unknown.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Ambient:
    channels: int
    seconds: float
    rate: float
    frequencies: tuple[float, ...]  # Damped, in Hz.
    damping_ratios: tuple[float, ...]
    amplitudes: tuple[float, ...]  # Each mode's root mean square over the channels.
    noise: float
    derivative: int = 0  # 0 measures displacement, 1 velocity, 2 acceleration.
    force_correlation: float = 0.0
    lag_correlation: float = 0.0  # Of the sensor noise.
    tones: tuple[tuple[float, float], ...] = ()  # Forced oscillations, as Hz and amplitude.
    missing: float = 0.0
    seed: int = 1

    @property
    def times(self) -> np.ndarray:
        return np.arange(round(self.seconds * self.rate)) / self.rate

    @property
    def truth(self) -> np.ndarray:
        """A row for each mode: its decay rate in 1/s and its frequency in Hz."""
        f, zeta = np.array(self.frequencies, float), np.array(self.damping_ratios, float)
        return np.c_[2 * np.pi * f * zeta / np.sqrt(1 - zeta**2), f]

    def response(self, poles: np.ndarray, hz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * hz[:, None]
        return s**self.derivative / ((s + poles[:, 0]) ** 2 + (2 * np.pi * poles[:, 1]) ** 2)

    @cached_property
    def shapes(self) -> np.ndarray:
        v = np.random.default_rng(self.seed).standard_normal((self.channels, len(self.frequencies)))
        gains = self.response(self.truth, np.fft.rfftfreq(2**18, 1 / self.rate))
        power = np.mean(np.abs(gains) ** 2, axis=0)
        return v * np.array(self.amplitudes) / np.sqrt(np.mean(v**2, axis=0) * power)

    @property
    def forces(self) -> np.ndarray:
        return (1 - self.force_correlation) * np.eye(len(self.frequencies)) + self.force_correlation

    def colour(self, rho: float, hz: np.ndarray) -> np.ndarray:
        return np.sqrt(1 - rho**2) / (1 - rho * np.exp(-2j * np.pi * hz / self.rate))

    def draw(self, rng: np.random.Generator, offset: float = 3.0) -> np.ndarray:
        t = self.times
        hz = np.fft.rfftfreq(2 * len(t), 1 / self.rate)  # Twice as long, so that it does not wrap.

        def white(count: int) -> np.ndarray:
            return np.fft.rfft(rng.standard_normal((2 * len(t), count)), axis=0)

        spectrum = (
            self.noise * self.colour(self.lag_correlation, hz)[:, None] * white(self.channels)
        )
        if self.frequencies:
            force = white(len(self.frequencies)) @ np.linalg.cholesky(self.forces).T
            spectrum += (self.response(self.truth, hz) * force) @ self.shapes.T
        y = np.fft.irfft(spectrum, axis=0)[: len(t)].T + offset
        for frequency, amplitude in self.tones:  # It acts through the modes, as a real source does.
            shape = self.shapes @ self.response(self.truth, np.array([frequency]))[0]
            shape *= amplitude / np.sqrt(np.mean(np.abs(shape) ** 2))
            y += np.outer(shape, np.exp(2j * np.pi * (frequency * t + rng.random()))).real
        y[rng.random(y.shape) < self.missing] = np.nan
        return y

    def spectrum(self, parameters: np.ndarray, hz: np.ndarray) -> np.ndarray:
        """The spectral matrix at each frequency; that of unit white noise is the identity."""
        k, m = len(self.frequencies), self.channels
        ends = np.cumsum([2 * k, m * k, k * (k - 1) // 2, m])
        poles, shapes, pairs, levels, rho = np.split(parameters, ends)
        forces = np.zeros((k, k))
        forces[np.triu_indices(k, 1)] = pairs
        gain = shapes.reshape(m, k) * self.response(poles.reshape(k, 2), hz)[:, None]
        noise = np.abs(self.colour(rho[0], hz))[:, None, None] ** 2 * np.diag(np.exp(2 * levels))
        return gain @ (np.eye(k) + forces + forces.T) @ gain.conj().transpose(0, 2, 1) + noise

    def bound(self, points: int = 3000) -> np.ndarray:
        """Standard deviations, laid out as `truth`. Tones are taken as known, which flatters it."""
        pairs = self.forces[np.triu_indices(len(self.frequencies), 1)]
        levels = np.full(self.channels, np.log(self.noise))
        p = np.r_[self.truth.ravel(), self.shapes.ravel(), pairs, levels, self.lag_correlation]
        hz = (np.arange(points) + 0.5) * self.rate / 2 / points
        whiten, slopes = np.linalg.inv(np.linalg.cholesky(self.spectrum(p, hz))), []
        for step in np.diag(1e-6 * np.maximum(np.abs(p), 1e-2)):
            slope = (self.spectrum(p + step, hz) - self.spectrum(p - step, hz)) / (2 * step.sum())
            slopes.append((whiten @ slope @ whiten.conj().transpose(0, 2, 1)).ravel())
        rows = np.array(slopes).view(float)
        fisher = rows @ rows.T * len(self.times) * (1 - self.missing) / 2 / points
        scale = np.sqrt(np.diag(fisher))
        deviations = np.sqrt(np.diag(np.linalg.inv(fisher / np.outer(scale, scale)))) / scale
        return deviations[: self.truth.size].reshape(-1, 2)


GRID = ((0.25, 0.4, 0.67), (0.08, 0.1, 0.05), (1, 0.7, 0.5))
CASES = {
    "building": Ambient(
        6, 600, 20, (0.8, 1.9, 2.6, 3.7), (0.02, 0.015, 0.01, 0.03), (1, 0.8, 0.6, 0.5), 0.3, 2, 0.3
    ),
    "close-pair": Ambient(
        6, 900, 10, (1.00, 1.03, 2.4), (0.015, 0.02, 0.01), (1, 0.8, 0.5), 0.3, 2, 0.5, seed=2
    ),
    "grid": Ambient(8, 1200, 10, *GRID, 0.3, 1, 0.3, 0.8, seed=3),
    "one-channel": Ambient(1, 1200, 5, (0.3, 0.8), (0.05, 0.03), (1, 0.6), 0.2, 1),
    "few-sensors": Ambient(
        2, 900, 25, (0.9, 2.1, 3.4, 5.2, 7.7), (0.02,) * 5, (1,) * 5, 0.3, 2, seed=6
    ),
    "low-snr": Ambient(6, 900, 10, (0.5, 1.3, 2.2), (0.03, 0.02, 0.02), (1, 0.7, 0.6), 3.0, seed=4),
    "short": Ambient(8, 180, 10, *GRID, 0.2, 1, seed=3),
    "forced": Ambient(8, 1200, 10, *GRID, 0.3, 1, 0.3, tones=((0.26, 1.5), (1.3, 0.2)), seed=3),
    "gaps": Ambient(8, 1200, 10, *GRID, 0.3, 1, 0.3, missing=0.05, seed=3),
    "noise-only": Ambient(6, 600, 10, (), (), (), 1.0, lag_correlation=0.9),
}

# The modes, each as decay rate and frequency with value, lower and upper; and the tones, in Hz.
Answer = tuple[np.ndarray, Sequence[float]]


def score(
    case: Ambient, bound: np.ndarray, answers: Sequence[Answer]
) -> tuple[float, float, float]:
    """The share of answers with exactly the true modes and tones, the RMS error over the bound, and
    the coverage. A mode five bounds off is missed: it costs the first figure only."""
    exact, errors, covered = 0, [], []
    wanted = sorted(frequency for frequency, _ in case.tones)
    for modes, tones in answers:
        rows, found = np.reshape(modes, (-1, 2, 3)), set()
        for true, scale in zip(case.truth, bound) if len(rows) else ():
            error = (rows[:, :, 0] - true) / scale
            j = np.abs(error).max(axis=1).argmin()
            if np.abs(error[j]).max() < 5:
                found.add(j)
                errors.append(error[j])
                covered.append((rows[j, :, 1] <= true) & (true <= rows[j, :, 2]))
        heard = len(tones) == len(wanted) and np.allclose(
            sorted(tones), wanted, rtol=0, atol=1 / case.seconds
        )
        exact += heard and len(found) == len(case.truth) == len(rows)
    if not errors:
        return exact / len(answers), np.nan, np.nan
    return exact / len(answers), float(np.sqrt(np.mean(np.square(errors)))), float(np.mean(covered))
