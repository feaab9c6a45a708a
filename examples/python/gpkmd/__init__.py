"""Oscillation modes, with error bars, from short noisy multichannel records.

    fit = gpkmd.estimate_modes(y, dt)  # y is channels x samples
    print(fit)
    fit.write_report("report.html")

Options and results have the names that they have in C++.
"""

from ._core import version as __version__
from ._errors import Cancelled, DataError, Error, FitWarning, NumericalError, OptionError
from ._gp import GaussianProcess, fit_gp
from ._modes import ModalFit, estimate_modes
from ._records import read
from ._ritz import Decomposition, decompose
from ._tracker import Tracker, Windows
from ._values import (
    BackbonePoint,
    Channel,
    Clipping,
    Event,
    Gap,
    Hyperparameters,
    Interval,
    ModalChoices,
    ModalSpectrum,
    Mode,
    ModeFlags,
    ModeMultiple,
    Note,
    Prediction,
    Record,
    RitzMode,
    SearchReport,
    Skip,
    Spike,
    TrackedMode,
    TrackedWindow,
)

__all__ = [
    "BackbonePoint",
    "Cancelled",
    "Channel",
    "Clipping",
    "DataError",
    "Decomposition",
    "Error",
    "Event",
    "FitWarning",
    "Gap",
    "GaussianProcess",
    "Hyperparameters",
    "Interval",
    "ModalChoices",
    "ModalFit",
    "ModalSpectrum",
    "Mode",
    "ModeFlags",
    "ModeMultiple",
    "Note",
    "NumericalError",
    "OptionError",
    "Prediction",
    "Record",
    "RitzMode",
    "SearchReport",
    "Skip",
    "Spike",
    "TrackedMode",
    "TrackedWindow",
    "Tracker",
    "Windows",
    "__version__",
    "decompose",
    "estimate_modes",
    "fit_gp",
    "read",
]
