"""What the results share: a fitted model in C++, its members, pickles and reports."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import DataError
from ._stored import Stored


class Fitted(Stored):
    """Holds a model of _core, whose members become attributes when the first is asked for.

    The model cannot be pickled. Its input is, and is fitted again when a method needs the model.
    """

    _model: Any
    _options: dict[str, Any]

    def _fit(self) -> Any:
        raise NotImplementedError

    @staticmethod
    def _figures(fields: Mapping[str, Any]) -> Any:
        """The numbers by which a second fit is known to be the first."""
        raise NotImplementedError

    def _start(self, options: Mapping[str, Any]) -> None:
        self._options = dict(options)
        self._model = self._fit()
        self._options.pop("progress", None)

    def _fitted(self) -> Any:
        if self._model is None:
            model = self._fit()
            first, second = self._figures(vars(self)), self._figures(model.fields())
            if len(first) != len(second) or not np.allclose(first, second, rtol=1e-6, atol=1e-12):
                raise DataError(
                    "this result was pickled by a build of gpkmd that fits its data differently; "
                    "its attributes stand, but for anything more, fit the data again"
                )
            self._model = model
        return self._model

    def _load(self) -> None:
        if vars(self).get("_model") is not None and "_loaded" not in vars(self):
            vars(self).update({**self._model.fields(), **vars(self)}, _loaded=True)

    if not TYPE_CHECKING:  # A type checker would take every misspelt attribute for valid.

        def __getattr__(self, name: str) -> Any:
            if not name.startswith("_"):
                self._load()
            return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        self._load()
        return list(super().__dir__())

    def _state(self) -> dict[str, Any]:
        self._load()
        return {**vars(self), "_model": None}


def spelt(options: Mapping[str, Any]) -> str:
    """The options as a report lists them."""
    return ", ".join(f"{name}={value!r}" for name, value in options.items() if name != "progress")


class Reporting:
    """Something with an HTML report, which a notebook shows."""

    def report(self, title: str = "") -> str:
        """The report with its charts, as one HTML document with no scripts and no links."""
        raise NotImplementedError

    def write_report(self, path: str | os.PathLike[str], title: str = "") -> None:
        """Writes the report to a file."""
        Path(path).write_text(self.report(title), encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the report's style sheet from restyling the notebook.
        page = self.report().replace("&", "&amp;").replace('"', "&quot;")
        return f'<iframe sandbox style="width:100%;height:48em;border:0" srcdoc="{page}"></iframe>'
