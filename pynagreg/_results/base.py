"""What all results share: immutability, a stable pickle and a short repr.

A result gains a field at the end of its class, as ``field(default=..., kw_only=True)``. Calls of
the constructor then stay valid, and a pickle that lacks the field opens with the default, which
must be true of every older result. Each release that adds fields raises `PICKLE_FORMAT`, so that
an older one refuses what it would misread.
"""

import dataclasses
import pickle
import sys
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

PICKLE_FORMAT = 3

set_writeable: Callable[[Any, bool], None] = np.ndarray.setflags  # type: ignore[assignment]
"""Takes its flag by position, which is twice as quick as by keyword."""


class FitWarning(UserWarning):
    """A fit returned, but something in it needs attention. The message says what to change."""

    __module__ = "pynagreg"


def warn(message: str) -> None:
    """Issue a `FitWarning` against the first caller outside the package, however deep this is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pynagreg."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


class Result:
    """The base of the frozen dataclasses that hold results. It takes over the arrays it gets."""

    _headline: ClassVar[tuple[str, ...]]
    """The fields that `repr` shows."""

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        """Take over `fields` at once. Small fits would feel the constructor's call for each."""
        result = object.__new__(cls)
        object.__setattr__(result, "__dict__", fields)
        result.__post_init__()
        return result

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if type(value) is np.ndarray:
                set_writeable(value, False)

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return PICKLE_FORMAT, self.__dict__

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, fields = state
        if version > PICKLE_FORMAT:
            raise pickle.UnpicklingError(
                f"this {type(self).__name__} has format {version}, but this release reads formats "
                f"up to {PICKLE_FORMAT}: upgrade pynagreg"
            )
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            if field.default is not dataclasses.MISSING:
                self.__dict__[field.name] = field.default
        self.__dict__.update(fields)
        self.__post_init__()

    def __repr__(self) -> str:
        shown = (f"{name}={_brief(getattr(self, name))}" for name in self._headline)
        return f"{type(self).__name__}({', '.join(shown)})"


def _brief(value: Any) -> str:
    with np.printoptions(formatter={"float_kind": _six_digits}, threshold=20):
        return _six_digits(value) if type(value) is float else " ".join(repr(value).split())


def _six_digits(value: Any) -> str:
    return repr(float(f"{value:.6g}"))
