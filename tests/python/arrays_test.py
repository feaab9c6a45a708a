"""Types, strides and masks."""

import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from records import DT, assert_true_mode, eigenvalues, ringdown, ringdown_at

import gpkmd


@pytest.mark.parametrize(
    "dtype", ["f2", "f4", "g", ">f8", "i1", "u1", ">i2", "i4", "u8", "c8", "G"]
)
def test_every_numeric_type_is_fitted_as_its_doubles(dtype):
    y = (50 * ringdown() + 60).astype(dtype)
    doubles = y.astype(complex if y.dtype.kind == "c" else float)
    fit = gpkmd.estimate_modes(y, DT)
    assert eigenvalues(fit) == eigenvalues(gpkmd.estimate_modes(doubles, DT))
    assert abs(fit.modes[0].frequency_hz.value) == pytest.approx(1.3, abs=0.01)


def unaligned(y):
    copy = np.zeros(y.nbytes + 1, "u1")[1:].view(float).reshape(y.shape)
    copy[:] = y
    return copy


LAYOUTS = {
    "Fortran": np.asfortranarray,
    "every third": lambda y: np.repeat(y, 3, axis=1)[:, ::3],
    "negative strides": lambda y: y[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": lambda y: np.frombuffer(y.tobytes()).reshape(y.shape),
    "unaligned": unaligned,
    "lists": np.ndarray.tolist,
    "rows": list,
    "memoryview": memoryview,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_does_not_matter(layout):
    y = ringdown()
    fit = gpkmd.estimate_modes(LAYOUTS[layout](y), DT)
    assert eigenvalues(fit) == eigenvalues(gpkmd.estimate_modes(y, DT))
    assert_true_mode(fit)


def test_a_vector_is_one_channel():
    fit = gpkmd.estimate_modes(ringdown()[0], DT)
    assert_true_mode(fit)
    assert fit.modes[0].shape.shape == (1, 1)


@pytest.mark.parametrize("dtype", [float, int])
@pytest.mark.parametrize("arrange", [lambda y: y, list])
def test_a_masked_entry_is_a_gap(dtype, arrange):
    y = (1000 * ringdown()).astype(dtype)
    y[1, 50:60] = -99999
    fit = gpkmd.estimate_modes(arrange(np.ma.masked_equal(y, -99999)), DT)
    assert fit.gaps == [gpkmd.Gap(record=0, channel=1, first=50, count=10)]
    assert_true_mode(fit)
    assert (y[1, 50:60] == -99999).all()


def test_a_result_does_not_follow_later_changes_to_its_input():
    y = np.asfortranarray(ringdown())
    fit = gpkmd.estimate_modes(y, DT)
    before = fit.report()
    y[:] = 0
    assert fit.report() == before


@pytest.mark.parametrize(
    "dt",
    [np.array(DT), timedelta(milliseconds=50), np.timedelta64(50, "ms"), 7 + DT * np.arange(200)],
)
def test_the_period_can_be_a_duration_or_even_times(dt):
    fit = gpkmd.estimate_modes(ringdown(), dt)
    assert fit.sample_period == pytest.approx(DT, rel=1e-12)
    assert_true_mode(fit)


def test_each_record_can_have_its_own_period():
    fit = gpkmd.estimate_modes([ringdown(), ringdown_at(0.03 * np.arange(300), 2)], [DT, 0.03])
    assert_true_mode(fit)
    assert fit.modes[0].shape.shape == (2, 2)


def test_numpy_is_the_only_package_that_a_fit_needs():
    code = """
import sys
sys.modules.update(pandas=None, scipy=None, typing_extensions=None)
import numpy, gpkmd
fit = gpkmd.estimate_modes(numpy.cos(numpy.arange(99)), 1)
assert "<svg" in fit.report()
print(round(2 * numpy.pi * fit.modes[0].frequency_hz.value, 6))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1.0\n"
