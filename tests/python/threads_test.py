"""The GIL, progress and Ctrl-C. None of these tests rests on how long anything takes."""

import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import starmap

import numpy as np
import pytest
from records import DT, eigenvalues, ringdown

import gpkmd

NOISE = np.random.default_rng(1).standard_normal((8, 200_000))


@pytest.fixture
def no_preemption():
    """A thread now keeps the GIL until it gives it up."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    yield
    sys.setswitchinterval(interval)


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with SIGINT ignored, and Python then leaves it so."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


def on_next_release(action):
    """Has another thread call `action` once this one gives up the GIL."""
    gate = threading.Lock()
    gate.acquire()
    thread = threading.Thread(target=lambda: gate.acquire() and action())
    thread.start()
    gate.release()
    return thread


# NumPy gives up the GIL as it copies, so these call the module itself.
SMALL = np.asfortranarray(ringdown(100))
CALLS = {
    "estimate_modes": lambda: gpkmd._core.RealFit.estimate([SMALL], DT, [], {}),
    "decompose": lambda: gpkmd._core.Decomposition.decompose(SMALL, {}),
    "fit_gp": lambda: gpkmd._core.GaussianProcess.fit(SMALL, SMALL, {}),
    "push": lambda: gpkmd._core.Tracker(DT, {"window": 4}).push(SMALL, None),
    "read": lambda: gpkmd._core.read(
        os.fsencode(os.path.dirname(__file__) + "/../data/ne39/speeds_noisy.csv"), {}
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_another_thread_runs_during_a_call(name, no_preemption):
    CALLS[name]()  # The first call may import, which gives up the GIL too.
    ran = []
    thread = on_next_release(lambda: ran.append(True))
    for _ in range(10_000):
        if ran:
            break
        CALLS[name]()
    assert ran
    thread.join()


def test_fits_on_several_threads_equal_those_on_one():
    records = [ringdown(seed=seed) for seed in range(32)]

    def fit(y):
        return eigenvalues(gpkmd.estimate_modes(y, DT))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fit, records)) == list(map(fit, records))


def test_threads_can_share_a_tracker():
    tracker = gpkmd.Tracker(DT, window=5, step=5)
    with ThreadPoolExecutor(4) as pool:
        closed = list(pool.map(tracker.push, [ringdown(100)] * 16))
    assert sorted(window.from_ for (window,) in closed) == pytest.approx(list(range(0, 80, 5)))


WATCHED = {
    "estimate_modes": lambda **options: gpkmd.estimate_modes(NOISE[:, :20_000], DT, **options),
    "decompose": lambda **options: gpkmd.decompose(NOISE[:, :400], **options),
    "push": lambda **options: gpkmd.Tracker(DT, **options).push(ringdown(400)),
}


@pytest.mark.parametrize("name", WATCHED)
@pytest.mark.parametrize("threads", [1, 2])
def test_progress_can_cancel_or_raise(name, threads):
    with pytest.raises(gpkmd.Cancelled):
        WATCHED[name](progress=lambda stage, fraction: False, threads=threads)
    countdown = iter([1, 0])
    with pytest.raises(ZeroDivisionError):
        WATCHED[name](progress=lambda stage, fraction: 1 / next(countdown), threads=threads)


def test_progress_is_told_stages_and_fractions():
    told = []
    gpkmd.estimate_modes(ringdown(), DT, progress=lambda *step: told.append(step))
    assert told and all(stage and 0 <= fraction <= 1 for stage, fraction in told)


def test_a_tracker_that_was_interrupted_refuses_more_samples():
    tracker = gpkmd.Tracker(DT, progress=lambda *_: False)
    with pytest.raises(gpkmd.Cancelled):
        tracker.push(ringdown(400))
    with pytest.raises(gpkmd.OptionError, match="make a new Tracker"):
        tracker.push(ringdown())


LONG = np.asfortranarray(NOISE)
LONG_CALLS = {
    "estimate_modes": (gpkmd._core.RealFit.estimate, ([LONG] * 4, DT, [], {})),
    "decompose": (gpkmd._core.Decomposition.decompose, (LONG[:, :3000], {})),
    "push": (gpkmd._core.Tracker(DT, {"step": DT}).push, (LONG, None)),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_ends_a_fit_before_it_returns(name, no_preemption, ctrl_c):
    call, arguments = LONG_CALLS[name]
    results = []
    thread = on_next_release(lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        # `extend` stores a result with no Python code between, where the signal could act.
        results.extend(starmap(call, [arguments]))
    thread.join()
    assert not results


def test_ctrl_c_ends_the_wait_for_a_gaussian_process(monkeypatch, ctrl_c):
    finish = threading.Event()

    class Endless:
        @staticmethod
        def fit(*arguments):
            signal.raise_signal(signal.SIGINT)
            finish.wait()

    monkeypatch.setattr(gpkmd._core, "GaussianProcess", Endless)
    with pytest.raises(KeyboardInterrupt):
        gpkmd.fit_gp(NOISE[0, :500], NOISE[1, :500])
    finish.set()
