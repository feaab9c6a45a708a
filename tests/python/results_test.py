"""Predictions, reports and pickles."""

import copy
import html
import pickle
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from records import DECAY, DT, FREQUENCY, assert_true_mode, eigenvalues, ringdown

import gpkmd

TIMES = DT * np.arange(200)


def process():
    inputs = np.linspace(0, 6, 40)
    outputs = np.array([np.sin(inputs), np.cos(inputs)])
    return gpkmd.fit_gp(inputs, outputs + 0.01 * np.random.default_rng(1).normal(size=(2, 40)))


def test_the_fit_and_its_residuals_add_up_to_the_record():
    y = ringdown()
    fit = gpkmd.estimate_modes(y, DT)
    assert np.allclose(fit.reconstruct(TIMES) + fit.residuals[0], y)


def test_a_forecast_lies_near_the_truth():
    later = 10 + TIMES
    bands = gpkmd.estimate_modes(ringdown(), DT).predict(later)
    truth = np.exp(-DECAY * later) * np.cos(2 * np.pi * FREQUENCY * later)
    assert (np.abs(bands.mean[0] - truth) < 2 * bands.margin[0]).all()
    assert (bands.margin < bands.noisy_margin).all() and bands.noisy_margin.max() < 0.06


def test_the_decomposition_adds_up_to_the_record():
    y = ringdown(80)
    result = gpkmd.decompose(y, delay=10)
    assert np.allclose(result.reconstruct() + result.residuals, y[:, 10:])
    assert np.allclose(np.diag(result.next_covariance()), result.next_deviations**2)


def test_a_gaussian_process_with_fixed_hyperparameters_equals_the_dense_formula():
    x, at = np.linspace(0, 6, 30), np.array([0.3, 2.2, 7])
    fitted = gpkmd.fit_gp(x, np.sin(x), length_scale=1.5, signal_variance=2, noise_variances=0.01)

    def kernel(a, b):
        return 2 * np.exp(-(np.subtract.outer(a, b) ** 2) / (2 * 1.5**2))

    gain = np.linalg.solve(kernel(x, x) + 0.01 * np.eye(30), kernel(x, at)).T
    covariance = kernel(at, at) - gain @ kernel(x, at)
    assert np.allclose(fitted.mean(at), gain @ np.sin(x))
    assert np.allclose(fitted.covariance(at), covariance)
    assert np.allclose(fitted.variance(at), np.diag(covariance))


@pytest.mark.parametrize("kernel", ["gaussian", "matern32", "matern52"])
def test_a_searched_process_keeps_to_its_bounds_and_interpolates(kernel):
    x = np.linspace(0, 6, 250)
    y = np.array([np.sin(x), np.cos(x)]) + 0.01 * np.random.default_rng(1).normal(size=(2, 250))
    fitted = gpkmd.fit_gp(x, y, kernel=kernel, length_scale=(0.5, 1), task_covariance=np.eye(2))
    assert 0.5 <= fitted.hyperparameters.length_scale <= 1
    assert np.allclose(fitted.mean([1.0]).ravel(), [np.sin(1), np.cos(1)], atol=0.02)
    assert fitted.loo_residuals().std() == pytest.approx(0.01, rel=0.3)


def tracked():
    tracker = gpkmd.Tracker(DT, window=5)
    tracker.push(ringdown())
    return tracker


REPORTING = {
    "modes": lambda: gpkmd.estimate_modes(ringdown(), DT),
    "complex": lambda: gpkmd.estimate_modes(ringdown()[0] + 1j * ringdown()[1], DT),
    "ritz": lambda: gpkmd.decompose(ringdown(80), DT),
    "track": tracked,
}


@pytest.mark.parametrize("kind", REPORTING)
def test_a_notebook_shows_the_report_that_is_written(kind, tmp_path):
    result = REPORTING[kind]()
    result.write_report(tmp_path / "out.html", title="Brücke <b>")
    written = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "Brücke &lt;b&gt;" in written and "<svg" in written
    framed = re.fullmatch(r'<iframe sandbox [^>]*srcdoc="([^"]*)"></iframe>', result._repr_html_())
    assert html.unescape(framed[1]) == result.report()


def test_a_pickled_fit_keeps_its_figures_and_methods():
    fit = gpkmd.estimate_modes(ringdown(), DT, confidence=0.9, progress=lambda *_: True)
    for restored in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert eigenvalues(restored) == eigenvalues(fit) and restored.confidence == 0.9
        assert str(restored) == str(fit) and restored.report() == fit.report()
        assert (restored.predict(TIMES).margin == fit.predict(TIMES).margin).all()


def test_the_other_results_can_be_pickled(tmp_path):
    np.save(tmp_path / "y.npy", ringdown().T)
    record = gpkmd.read(tmp_path / "y.npy", sample_period=DT, time_axis="rows")
    results = [record, gpkmd.decompose(record), process(), gpkmd.Tracker(DT, window=5).push(record)]
    restored = pickle.loads(pickle.dumps(results))
    assert list(map(repr, restored)) == list(map(repr, results))
    assert (restored[0].values == record.values).all()
    assert (restored[1].reconstruct(220) == results[1].reconstruct(220)).all()
    assert (restored[2].mean([1.0]) == results[2].mean([1.0])).all()
    assert restored[3].to_dataframe().equals(results[3].to_dataframe())


def test_results_and_errors_come_back_from_another_process():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_true_mode(pool.submit(gpkmd.estimate_modes, ringdown(), DT).result())
        with pytest.raises(gpkmd.OptionError, match="dt"):
            pool.submit(gpkmd.estimate_modes, ringdown(), -1).result()


def test_a_pickle_of_format_1_loads():
    state = b"(dVvalue\nF2.0\nsVlower\nF1.0\nsVupper\nF3.0\ns"
    stored = b"cgpkmd._stored\nrestore\n(I1\nVInterval\n" + state + b"tR."
    assert pickle.loads(stored) == gpkmd.Interval(2, 1, 3)


@pytest.mark.parametrize("name", ["ModalFit", "AClassOfALaterRelease"])
def test_a_pickle_of_an_unknown_format_is_refused(name):
    stored = f"cgpkmd._stored\nrestore\n(I99\nV{name}\n(dtR.".encode()
    with pytest.raises(gpkmd.DataError, match=f"{name} was pickled in format 99.*reads format 1"):
        pickle.loads(stored)


def test_a_pickle_that_this_build_fits_differently_keeps_its_figures_but_does_not_predict():
    restore, (version, name, state) = gpkmd.estimate_modes(ringdown(), DT).__reduce__()
    state["modes"] = gpkmd.estimate_modes(ringdown(seed=2), DT).modes
    restored = restore(version, name, state)
    assert_true_mode(restored)
    with pytest.raises(gpkmd.DataError, match="fit the data again"):
        restored.predict(TIMES)


def test_a_tracker_says_that_it_cannot_be_pickled():
    with pytest.raises(TypeError, match="its windows can"):
        pickle.dumps(tracked())
