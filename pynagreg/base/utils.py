"""The exceptions, warnings and output manager of ``naginterfaces.base.utils``."""

from typing import Any

__all__ = [
    "FileObjManager",
    "NagAlgorithmicMajorWarning",
    "NagAlgorithmicWarning",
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


class NagDeprecatedWarning(NagWarning):
    """A deprecated function was called. No function here issues it, but scripts may filter it."""


class FileObjManager:
    """What scripts pass as ``io_manager``.

    Printed output goes to ``sys.stdout``, or to the unit that `pynagreg.x04abf` or the option
    ``Unit Number`` names.

    Parameters
    ----------
    locus_in_output : bool
        Accepted for NAG's scripts. Lines are never prefixed with the function's name.

    Examples
    --------
    >>> from pynagreg.base import utils
    >>> utils.FileObjManager(locus_in_output=False).locus_in_output
    False
    """

    def __init__(self, locus_in_output: bool = True) -> None:
        self.locus_in_output = locus_in_output
