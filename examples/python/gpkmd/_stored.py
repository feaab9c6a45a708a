"""The pickle format: its version, a class's name, and that object's attributes."""

from __future__ import annotations

from typing import Any

from ._errors import DataError

# Raise this when an attribute is added, dropped or changes its meaning, and have `restore` bring
# the older states up to date. Pickles name this module and that function, so both stay.
FORMAT = 1

_classes: dict[str, type] = {}


class Stored:
    """An object that is pickled with the format's version."""

    def __init_subclass__(cls) -> None:
        _classes.setdefault(cls.__name__, cls)

    def _state(self) -> dict[str, Any]:
        return dict(vars(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (FORMAT, type(self).__name__, self._state())


def restore(version: int, name: str, state: dict[str, Any]) -> object:
    if version != FORMAT:
        raise DataError(
            f"this {name} was pickled in format {version}, but this gpkmd reads format {FORMAT}; "
            "load it with the release that wrote it, or a later one"
        )
    restored: object = object.__new__(_classes[name])
    vars(restored).update(state)
    return restored
