"""estimate_modes beside pyOMA-2 on the ambient suite; the mode meter's alarms; and how time and
memory grow with the record."""

from __future__ import annotations

import contextlib
import io
import logging
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from ambient_suite import CASES, Ambient, Answer, score
from harness import Settings, least_time, print_table
from peers import fill_gaps
from pyoma2.algorithms.data.run_params import Clustering
from pyoma2.algorithms.ssi import SSI
from pyoma2.setup.single import SingleSetup

# The subspace method takes seconds a record.
MOST_PEER_DRAWS = 10


def subspace_modes(case: Ambient, y: np.ndarray) -> Answer:
    """Covariance-driven SSI with its uncertainty, then its hierarchical clustering. Its intervals
    are wrong unless it tries every order."""
    filled = fill_gaps(y).T
    setup = SingleSetup(filled - filled.mean(axis=0), fs=case.rate)
    # The shift leaves 29 block rows, which bound the order.
    method = SSI(
        name="ssi", method="cov", br=30, ordmax=min(40, 29 * case.channels), step=1, calc_unc=True
    )
    setup.add_algorithms(method)
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("ignore")
        setup.run_all()
        method.add_clustering(Clustering(name="automatic", quick="hier_avg"))
        try:
            method.run_clustering("automatic")
        except (ValueError, IndexError, TypeError):  # Fewer than two poles were stable.
            return np.empty(0), []
    found = method.result.clustering_results["automatic"]
    decay, hz = 2 * np.pi * found.Fn * found.Xi, found.Fn * np.sqrt(1 - found.Xi**2)
    ends = np.array([0, -1.96, 1.96])
    return np.c_[
        decay[:, None] + np.outer(2 * np.pi * found.Fn * found.Xi_std, ends),
        hz[:, None] + np.outer(found.Fn_std, ends),
    ], []


def in_words(figures: tuple[float, float, float]) -> str:
    exact, error, coverage = figures
    return f"{exact:.0%}" if np.isnan(error) else f"{exact:.0%}, {error:.2f}, {coverage:.1%}"


def compared(settings: Settings, case: Ambient) -> list[str]:
    rng = np.random.default_rng(0)
    draws = [case.draw(rng) for _ in range(settings.draws)]
    bound = case.bound() if case.frequencies else np.empty(0)
    runs = settings.drive("modes", draws, 1 / case.rate)
    ours: list[Answer] = [(np.array(run["modes"]), run["tones"]) for run in runs]
    theirs = [least_time(partial(subspace_modes, case, y), 1) for y in draws[:MOST_PEER_DRAWS]]
    own_time = np.median([run["seconds"] for run in runs])
    peer_time = np.median([seconds for seconds, _ in theirs])
    return [
        in_words(score(case, bound, ours)),
        in_words(score(case, bound, ours[:MOST_PEER_DRAWS])),
        in_words(score(case, bound, [answer for _, answer in theirs])),
        f"{1e3 * own_time:.0f}",
        f"{1e3 * peer_time:.0f}",
        f"{peer_time / own_time:.0f}",
    ]


def alarm_share(settings: Settings, damping_ratio: float) -> str:
    case = Ambient(6, 300, 10, (0.7,), (damping_ratio,), (1,), 0.3, 1)
    rng = np.random.default_rng(0)
    runs = settings.drive("modes", [case.draw(rng) for _ in range(settings.draws)], 1 / case.rate)
    return f"{np.mean([run['score'] for run in runs]):.0%}"


def cost(settings: Settings, factor: int) -> list[object]:
    case = replace(CASES["building"], seconds=600 * factor)
    run = settings.drive("modes", [case.draw(np.random.default_rng(0))], 1 / case.rate)[0]
    return [
        len(case.times),
        len(run["modes"]) // 6,
        f"{1e3 * run['seconds']:.0f}",
        f"{run['megabytes']:.0f}",
    ]


def report(settings: Settings) -> None:
    print(f"{settings.draws} draws: exactly the true modes, error over the bound, coverage.\n")
    print_table(
        ["Case", "estimate_modes", "On pyOMA-2's draws", "pyOMA-2", "ms", "pyOMA-2 ms", "Ratio"],
        ([name, *compared(settings, case)] for name, case in CASES.items()),
    )
    print("The share of 300 s windows of six channels in which a 0.7 Hz mode raises the alarm.\n")
    ratios = (0.012, 0.02, 0.03, 0.05)
    print_table(
        [f"Damped {ratio:.1%}" for ratio in ratios],
        [[alarm_share(settings, ratio) for ratio in ratios]],
    )
    factors = (1, 10) if settings.quick else (1, 10, 100)
    print_table(
        ["Samples", "Modes found, of 4", "ms", "MB"], (cost(settings, each) for each in factors)
    )
