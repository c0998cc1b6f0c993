"""What all results share: immutability, a stable pickle and a short repr."""

import pickle
from typing import Any, ClassVar

import numpy as np

PICKLE_FORMAT = 1


class FitWarning(UserWarning):
    """A fit returned, but something in it needs attention. The message says what to change."""

    __module__ = "pynagreg"


class Result:
    """The base of the frozen dataclasses that hold results. It takes over the arrays it gets."""

    _headline: ClassVar[tuple[str, ...]]
    """The fields that `repr` shows."""

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if type(value) is np.ndarray:
                value.setflags(False)

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return PICKLE_FORMAT, self.__dict__

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, fields = state
        if version > PICKLE_FORMAT:
            raise pickle.UnpicklingError(
                f"this {type(self).__name__} has format {version}, but this release reads formats "
                f"up to {PICKLE_FORMAT}: upgrade pynagreg"
            )
        self.__dict__.update(fields)
        self.__post_init__()

    def __repr__(self) -> str:
        with np.printoptions(precision=6, threshold=20, linewidth=1000):
            shown = (" ".join(f"{name}={getattr(self, name)!r}".split()) for name in self._headline)
            return f"{type(self).__name__}({', '.join(shown)})"
