"""Tell a caller of the arguments that the chosen method does not use."""

from collections.abc import Mapping
from typing import Any

from pynagreg._results.base import warn


def warn_of_ignored(method: str, cure: str, **arguments: Any) -> None:
    """Warn of those of `arguments` that are not None. `method` says what ignores them."""
    if given := [name for name, value in arguments.items() if value is not None]:
        verb, them = ("is", "it") if len(given) == 1 else ("are", "them")
        warn(f"{' and '.join(given)} {verb} ignored with {method}. Leave {them} out, or {cure}.")


def without_defaults(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that a caller has set, for an estimator, which always holds them all."""
    return {
        name: value
        for name, value in options.items()
        if not (type(value) is type(defaults[name]) and value == defaults[name])
    }
