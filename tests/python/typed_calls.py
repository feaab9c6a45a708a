"""For mypy alone: the installed package's types pass right calls, and catch wrong ones."""

import numpy as np
from typing_extensions import assert_type

import gpkmd

y = np.zeros((2, 100))
fit = gpkmd.estimate_modes(y, 0.1, order=2, trend="linear", progress=lambda stage, part: True)
assert_type(fit.modes[0].damping_ratio.upper, float)
assert_type(gpkmd.decompose(y, length_scale=(1, None)).modes(0.1)[0].period_margin, "float | None")
assert_type(gpkmd.fit_gp(y, y, kernel="matern32").hyperparameters, gpkmd.Hyperparameters)
assert_type(gpkmd.Tracker(0.1, window=5).push(gpkmd.read("a.csv", to=3))[0].alarm, bool)

gpkmd.estimate_modes(y, 0.1, trend="cubic")  # type: ignore[arg-type]
gpkmd.estimate_modes(y, 0.1, max_freq=3)  # type: ignore[call-arg]
print(fit.mode)  # type: ignore[attr-defined]
