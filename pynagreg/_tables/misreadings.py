"""Recognise numbers and dates that a CSV reader left as text, and say how to read them."""

import re
from typing import NamedTuple

_SIGN = "[-+\u2212]?"
_SPACES = " \u00a0\u202f\u2009"
_MONEY = "[$\u20ac\u00a3\u00a5\u20b9]"
_DIGITS = rf"[.,]?\d[\d.,'\u2019_{_SPACES}]*(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(rf"\(?[<>]?{_SIGN}{_MONEY}?\s*{_SIGN}{_DIGITS}\s*(?:%|{_MONEY})?[)-]?")
_QUANTITY = re.compile(rf"(?:[^\W\d]{{1,3}}\s)?{_SIGN}{_DIGITS}\s*[^\d\s]{{0,8}}")
_DATE = re.compile(
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/. ])(?:\d\d?|[A-Za-z]{3,9})\2(?:\d\d){1,2}"
    r"|[A-Za-z]{3,9} \d\d?, \d{4})(?:[T ]\d\d?:\d\d.*)?"
)
_NO_VALUE = re.compile(
    r"n/?a|n\.a\.?|nan|null|<na>|[-.?\u2013\u2014]{1,3}|#(?:n/a|[a-z/0]+[!?])", re.I
)
_SEPARATORS = ";\t|,"


class _Cures(NamedTuple):
    """What to do about each misreading, in the words of one library."""

    separator: str
    no_value: str
    decimal_comma: str
    thousands: str
    dates: str
    durations: str


# Counted from the column's first date, days would have another origin in each new table.
_DATES = "Convert dates to numbers from a fixed day, such as {}, or declare the column categorical"
_DURATIONS = "Convert durations to numbers, such as {}"

CURES = {
    "pandas": _Cures(
        "sep={!r}",
        "na_values={!r}",
        "decimal=','",
        "read the file with thousands={!r}",
        _DATES.format("(pd.to_datetime(column) - pd.Timestamp('2000-01-01')).dt.days"),
        _DURATIONS.format("column.dt.total_seconds()"),
    ),
    "polars": _Cures(
        "separator={!r}",
        "null_values={!r}",
        "decimal_comma=True",
        "use column.str.replace_all({!r}, '', literal=True)",
        _DATES.format("column.dt.epoch('d'), after .str.to_date() for text"),
        _DURATIONS.format("column.dt.total_seconds()"),
    ),
    "pyarrow": _Cures(
        "ParseOptions(delimiter={!r})",
        "ConvertOptions(null_values=[{!r}])",
        "ConvertOptions(decimal_point=',')",
        "use pyarrow.compute.replace_substring(column, {!r}, '')",
        _DATES.format("column.cast('date32').cast('int32'), after compute.strptime for text"),
        _DURATIONS.format("column.cast('int64'), in the unit of the type"),
    ),
}

# The first pattern that is found in a number gives its cause. Its group is the thousands mark.
_CAUSES = {
    "%": "Remove the % signs, and convert the column to numbers",
    _MONEY: "Remove the currency signs, and convert the column to numbers",
    rf"^{_SIGN}[1-9]\d{{0,2}}(,)\d{{3}}$": "If its comma marks thousands, {thousands}. "
    "If it is a decimal mark, read the file with {comma}",
    r"(\.)\d{3},\d+$": "It has thousands marks: {thousands}. Its decimal comma needs {comma}",
    rf"^{_SIGN}\d*,\d+(?:[eE][-+]?\d+)?$": "It has a decimal comma: read the file with {comma}",
    rf"\d([.,'\u2019_{_SPACES}])\d{{3}}": "It has thousands marks: {thousands}",
}


def is_number(text: str) -> bool:
    """Tell whether `text` is a number as people write them, with any marks."""
    return _NUMBER.fullmatch(text.strip()) is not None


def is_quantity(text: str) -> bool:
    """Tell whether `text` is a number with a unit, such as '12 kg'."""
    return _QUANTITY.fullmatch(text.strip()) is not None


def is_date(text: str) -> bool:
    """Tell whether `text` is a date in one of the usual forms."""
    return _DATE.fullmatch(text.strip()) is not None


def is_no_value(text: str) -> bool:
    """Tell whether `text` is one of the usual marks for a missing value."""
    return _NO_VALUE.fullmatch(text.strip()) is not None


def is_float(text: str) -> bool:
    """Tell whether any reader would have taken `text` for a number."""
    try:
        float(text)
    except ValueError:
        return False
    return not is_no_value(text)


def is_worded(text: str, name: str | None) -> bool:
    """Tell whether `text` is ordinary words, and none of the above nor a line of a file."""
    tests = is_number, is_quantity, is_date, is_no_value, str.isspace
    return bool(text) and not (separator_cure(name, text) or any(test(text) for test in tests))


def separator_cure(
    name: str | None, text: str | None = None, library: str = "pandas"
) -> str | None:
    """Say how to read the file if a column's name, and its entry `text`, are a whole line."""
    for mark in _SEPARATORS:
        is_prose = mark == "," and ", " in (name or "")  # Such as "City, state".
        if name and mark in name and (text is None or mark in text) and not is_prose:
            option = CURES[library].separator.format(mark)
            return f"The file seems to be split at the wrong mark: read it with {option}"
    return None


def cure(text: str, name: str | None, library: str) -> str:
    """Say why an entry of a column of numbers is text, and what to do."""
    stripped, cures = text.strip(), CURES[library]
    if not is_number(text) and (advice := separator_cure(name, text, library)):
        return advice
    if not stripped or is_no_value(text):
        return f"If it marks a missing value, read the file with {cures.no_value.format(text)}"
    if is_date(text):
        return cures.dates
    if is_float(text):
        return "Convert the column to a numeric type"
    if is_number(text):
        for pattern, advice in _CAUSES.items():
            if found := re.search(pattern, stripped):
                thousands = cures.thousands.format("".join(found.groups()))
                return advice.format(thousands=thousands, comma=cures.decimal_comma)
        return "Write it as a plain number"
    if is_quantity(text):
        return "If it has a unit, remove the units and convert the column to numbers"
    return "Mend that cell. If it is a header or a note, skip its row when reading the file"
