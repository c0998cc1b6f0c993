"""The exceptions, warnings, integer types and output manager of ``naginterfaces.base.utils``."""

import ctypes
import itertools
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

__all__ = [
    "EngineIntCType",
    "EngineIntNumPyType",
    "FileObjManager",
    "NagAlgorithmicMajorWarning",
    "NagAlgorithmicWarning",
    "NagCallbackTerminateWarning",
    "NagDeprecatedWarning",
    "NagException",
    "NagShapeError",
    "NagTypeError",
    "NagValueError",
    "NagWarning",
]


class _Condition(Exception):
    def __init__(self, msg: str = "", errno: int | None = None, return_data: Any = None) -> None:
        super().__init__(msg)
        self.msg = msg
        self.errno = errno
        self.return_data = return_data


class NagException(_Condition):
    """The base of the errors that `pynagreg.library` raises.

    Attributes
    ----------
    msg : str
        A heading, then lines of explanation.
    errno : int or None
        The routine's ``ifail``, or None if an argument was refused before the routine ran.
    return_data : tuple or None
        The function's result, if it is usable.

    Examples
    --------
    >>> from pynagreg.base import utils
    >>> from pynagreg.library import rand
    >>> try:
    ...     rand.init_repeat(genid=9, seed=[1])
    ... except utils.NagException as error:
    ...     print(error.errno)
    1
    """


class NagValueError(NagException, ValueError):
    """An error exit from a routine."""


class NagShapeError(NagException, ValueError):
    """The sizes of array arguments do not agree."""


class NagTypeError(NagException, TypeError):
    """An argument has the wrong type."""


class NagWarning(_Condition, UserWarning):
    """The base of the warnings of `pynagreg.library`, with the attributes of `NagException`."""


class NagAlgorithmicWarning(NagWarning):
    """A warning exit from a routine. The results are still returned."""


class NagAlgorithmicMajorWarning(NagAlgorithmicWarning):
    """A more serious warning exit. No function here issues it, but scripts may filter it."""


class NagCallbackTerminateWarning(NagWarning):
    """A callback ended a call early. No function here issues it, but scripts may filter it."""


class NagDeprecatedWarning(NagWarning):
    """A deprecated function was called. No function here issues it, but scripts may filter it."""


class EngineIntCType(ctypes.c_int64):
    """The library's integer in `ctypes`. It can be passed wherever an integer is taken.

    Examples
    --------
    >>> import numpy as np
    >>> from pynagreg.base import utils
    >>> from pynagreg.library import rand
    >>> seed = np.array([1762543], dtype=utils.EngineIntNumPyType)
    >>> len(rand.init_repeat(utils.EngineIntCType(1), seed)["state"])
    17
    """

    def __index__(self) -> int:
        return self.value


EngineIntNumPyType = np.int64
"""The library's integer as a NumPy ``dtype``. Values must still fit in 32 bits."""

# Above the units that programs choose, and never reused, so that managers cannot be confused.
_free_units = itertools.count(1001)


class FileObjManager:
    """Direct the text of the calls that are given it as ``io_manager`` to Python's files.

    Without one, text goes to ``sys.stdout``, or to the unit that `pynagreg.x04abf` or the option
    ``Unit Number`` names. Files may be text or binary, and are never closed.

    Parameters
    ----------
    fileobjs : list of file objects, optional
        Files to `register` at once.
    locus_in_output : bool
        Accepted for NAG's scripts. Lines are never prefixed with the function's name.

    Examples
    --------
    >>> import io
    >>> from pynagreg.base import utils
    >>> from pynagreg.library import info
    >>> manager, text = utils.FileObjManager(), io.StringIO()
    >>> manager.register_to_advunit(text)
    >>> info.impl_details(io_manager=manager)
    >>> "Precision: double" in text.getvalue()
    True
    """

    # Defaults for managers that were pickled, or subclassed, with `locus_in_output` alone.
    _files: tuple[tuple[int, IO[Any]], ...] = ()
    _advisory: IO[Any] | None = None
    _errors: IO[Any] | None = None

    def __init__(
        self, fileobjs: Iterable[IO[Any]] | bool | None = None, locus_in_output: bool = True
    ) -> None:
        if isinstance(fileobjs, int | np.bool_):  # `locus_in_output` may come first, by position.
            fileobjs, locus_in_output = None, bool(fileobjs)
        self.locus_in_output = locus_in_output
        files: Any = [fileobjs] if hasattr(fileobjs, "write") else fileobjs
        for fileobj in files or ():
            self.register(fileobj)

    def register(self, fileobj: IO[Any]) -> int:
        """Give a file a unit, unless it has one, and return that for ``Unit Number``."""
        if not callable(getattr(fileobj, "write", None)):
            raise NagTypeError(f"fileobj must be a file object, not {type(fileobj).__name__}")
        for unit, known in self._files:
            if known is fileobj:
                return unit
        self._files += ((unit := next(_free_units), fileobj),)
        return unit

    def unit_from_fileobj(self, fileobj: IO[Any]) -> int:
        """Return a file's unit, registering the file if need be."""
        return self.register(fileobj)

    def register_to_advunit(self, fileobj: IO[Any]) -> None:
        """Send to a file what would go to the advisory unit, such as monitoring."""
        self.register(fileobj)
        self._advisory = fileobj

    def register_to_errunit(self, fileobj: IO[Any]) -> None:
        """Copy to a file the message of each error and warning, which is still raised."""
        self.register(fileobj)
        self._errors = fileobj
