"""Turn the exits of the short-named routines into the exceptions of `pynagreg.base.utils`."""

import warnings
from collections.abc import Callable, Container
from typing import Any, TypeVar

from pynagreg._inputs import ShapeError
from pynagreg._nag.ifail import NagError
from pynagreg.base import utils

_Result = TypeVar("_Result")


def call(
    function: str,
    routine: Callable[[], Any],
    pack: Callable[..., _Result],
    from_monitor: Container[BaseException] = (),
) -> _Result:
    """Return ``pack(*outputs)`` of `routine`, on behalf of the public `function`.

    The exceptions in `from_monitor` are the caller's own, and pass unchanged.
    """
    try:
        return pack(*routine()[:-1])
    except (TypeError, ValueError) as error:
        if error in from_monitor:
            raise
        if not isinstance(error, NagError):
            raise _refusal(error)(_message(function, "", str(error))) from None
        message = _message(function, f", code {error.ifail}:0,0", error.explanation)
        if error.result is None:
            raise utils.NagValueError(message, error.ifail) from None
        result = pack(*error.result[:-1])
        warning = utils.NagAlgorithmicWarning(message, error.ifail, result)
    warnings.warn(warning, stacklevel=3)
    return result


def require_dict(value: Any, argument: str) -> None:
    """Refuse a communication structure that is not a dict."""
    if not isinstance(value, dict):
        raise TypeError(f"{argument} must be a dict, not {type(value).__name__}")


def _refusal(error: Exception) -> type[utils.NagException]:
    if isinstance(error, TypeError):
        return utils.NagTypeError
    return utils.NagShapeError if isinstance(error, ShapeError) else utils.NagValueError


def _message(function: str, code: str, explanation: str) -> str:
    # The heading is NAG's, since scripts match on it.
    heading = f"(NAG Python function naginterfaces.base.{function}{code})"
    return "\n** ".join([heading, *explanation.splitlines()])
