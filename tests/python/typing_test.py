"""What editors and type checkers are told is what is there."""

import ast
import dataclasses
import inspect
from pathlib import Path

import numpy as np
import pytest
from records import DT, ringdown

import gpkmd

PACKAGE = Path(gpkmd.__file__).parent


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_stub_lists_what_the_module_has():
    assert (PACKAGE / "py.typed").exists()
    stub = ast.parse((PACKAGE / "_core.pyi").read_text())
    named = [node for node in stub.body if isinstance(node, (ast.ClassDef, ast.FunctionDef))]
    assert {node.name for node in named} | {"version"} == public(gpkmd._core)
    for node in named:
        if isinstance(node, ast.ClassDef):
            methods = {method.name for method in node.body} - {"__init__"}
            assert methods == public(getattr(gpkmd._core, node.name))


@pytest.mark.parametrize(
    "fit",
    [
        lambda y: gpkmd.estimate_modes(y, DT),
        gpkmd.decompose,
        lambda y: gpkmd.fit_gp(np.arange(60), y),
    ],
)
def test_a_result_has_the_attributes_that_its_class_declares(fit):
    result = fit(ringdown(60))
    assert public(result) - public(type(result)) == set(inspect.get_annotations(type(result)))


@pytest.mark.filterwarnings("ignore::gpkmd.FitWarning")
def test_every_value_has_the_fields_of_its_dataclass(tmp_path):
    seen = set()

    def visit(value):
        if dataclasses.is_dataclass(value):
            assert list(vars(value)) == [field.name for field in dataclasses.fields(value)]
            seen.add(type(value).__name__)
        if isinstance(value, list):
            for each in value:
                visit(each)
        elif type(value).__module__.startswith("gpkmd._") and hasattr(value, "__dict__"):
            visit([getattr(value, name) for name in public(value)])

    y = ringdown()
    y[0, 20:25], y[1, 90] = np.nan, 9
    np.savetxt(tmp_path / "y.txt", y.T)
    record = gpkmd.read(tmp_path / "y.txt", sample_period=DT)
    ritz = gpkmd.decompose(ringdown(60))
    windows = gpkmd.Tracker(DT).push(record)
    visit([record, gpkmd.estimate_modes(record), ritz, ritz.modes(), windows])
    assert seen >= {"Mode", "Gap", "Spike", "Note", "RitzMode", "TrackedMode", "SearchReport"}


def test_everything_public_has_a_docstring():
    for name in set(gpkmd.__all__) - {"__version__"}:
        thing = getattr(gpkmd, name)
        methods = [vars(thing)[key] for key in public(thing) & set(vars(thing))]
        for each in [thing, *filter(inspect.isfunction, methods)]:
            assert each.__doc__ and not each.__doc__.startswith(f"{name}("), each
