"""NAG's `ifail` convention: raise, warn or stay silent."""

import operator
import warnings
from typing import Any, TypeVar

from pynagreg._status import read_report

__all__ = ["NagError", "NagWarning"]

_Result = TypeVar("_Result", bound=tuple[Any, ...])


class _NagCondition(Exception):
    def __init__(
        self, routine: str, ifail: int, code: str, explanation: str, result: Any = None
    ) -> None:
        super().__init__(routine, ifail, code, explanation, result)
        self.routine = routine
        self.ifail = ifail
        self.code = code
        self.explanation = explanation
        self.result = result

    def __str__(self) -> str:
        return f"{self.routine}: ifail = {self.ifail} ({self.code})\n{self.explanation}"


class NagError(_NagCondition, ValueError):
    """An error or warning exit from a routine that was entered with ``ifail=0``.

    Attributes
    ----------
    routine : str
        The routine's short name.
    ifail : int
        NAG's exit code.
    code : str
        Its name in NAG's C interface, such as ``"NE_NEG_WEIGHT"``.
    explanation : str
        The offending value and the constraint.
    result : tuple or None
        The routine's result if its outputs are usable, as they are after a warning exit.

    Examples
    --------
    >>> from pynagreg import NagError, g02buf
    >>> try:
    ...     g02buf([[1.0], [2.0]], wt=[1.0, -1.0])
    ... except NagError as error:
    ...     print(error.ifail)
    4
    """

    __module__ = "pynagreg"


class NagWarning(_NagCondition, UserWarning):
    """The same as `NagError`, for a routine that was entered with ``ifail=-1``."""

    __module__ = "pynagreg"


def conclude(routine: str, report: bytes, ifail: int, result: _Result) -> _Result:
    """Apply the entry value `ifail` to the core's report. Call it from the public function.

    `result` is a named tuple whose last field is an ``ifail`` of 0. After an error, as opposed
    to a warning, the other fields of the result are None.
    """
    try:
        ifail = operator.index(ifail)
    except TypeError:
        raise TypeError(f"ifail must be an integer, not {ifail!r}") from None
    if not report:
        return result
    status = read_report(report)
    outputs: Any = result
    fields = outputs[:-1] if status.is_warning else [None] * (len(outputs) - 1)
    outputs = outputs._make([*fields, status.code])
    details = (routine, status.code, status.name, status.message)
    usable = outputs if status.is_warning else None
    if ifail == 0:
        raise NagError(*details, usable)
    if ifail < 0:
        warnings.warn(NagWarning(*details, usable), stacklevel=3)
    return outputs
