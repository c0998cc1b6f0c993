"""The caller's own functions and variables, which a formula may use."""

import importlib
import math
import pickle
from collections import ChainMap
from collections.abc import Iterable
from types import FrameType, ModuleType
from typing import Any

from pynagreg.formula._terms import formulaic
from pynagreg.formula._transforms import transforms


class Borrowed:
    """A variable of the caller's. It is pickled apart, so that a result opens where it does not.

    Pickles name this class, so it must stay here.
    """

    def __init__(self, name: str, value: Any) -> None:
        self._name, self._value = name, value
        self._stored: bytes | str | None = None
        self._is_open = True

    def get(self) -> Any:
        """Return the value, or say why it is lost."""
        if not self._is_open:
            try:
                if self._stored is None:
                    raise pickle.PicklingError("it could not be pickled")
                is_module = isinstance(self._stored, str)
                load: Any = importlib.import_module if is_module else pickle.loads
                self._value, self._is_open = load(self._stored), True
            except Exception as error:
                raise ValueError(
                    f"the formula of this stored result uses {self._name!r}, which is not at hand "
                    f"({error}). Define it at the top level of a module that can be imported"
                ) from None
        return self._value

    def __deepcopy__(self, _: Any) -> "Borrowed":
        return self

    def __getstate__(self) -> dict[str, Any]:
        stored = _stored(self._value) if self._is_open else self._stored
        return {"_name": self._name, "_value": None, "_stored": stored, "_is_open": False}


def borrow(names: Iterable[str], caller: FrameType) -> dict[str, Any]:
    """Return those of `names` that the caller has defined."""
    scope, known = ChainMap(caller.f_locals, caller.f_globals), transforms()
    borrowed = {}
    for name in filter(scope.__contains__, names):
        value = scope[name]
        # Neither `scale = 2` nor math.log is meant to take the place of a transform.
        namesakes = getattr(math, name, None), formulaic().transforms.TRANSFORMS.get(name)
        if name not in known or (callable(value) and all(value is not f for f in namesakes)):
            borrowed[name] = value
    return borrowed


def _stored(value: Any) -> bytes | str | None:
    if isinstance(value, ModuleType):
        return value.__name__
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
