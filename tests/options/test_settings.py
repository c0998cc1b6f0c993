"""g02zkf and g02zlf: keywords, values and exit codes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pynagreg import NagError, NagWarning, g02zkc, g02zkf, g02zlc, g02zlf

EPS = 2.0**-53
YES_NO = ["YES", "NO"]
# Keyword: the default, then other values that are allowed.
OPTIONS = {
    "Band Width Alpha": [1.0, 0.5],
    "Band Width Method": ["SHEATHER HALL", "BOFINGER"],
    "Big": [1e20, 1e300],
    "Bootstrap Interval Method": ["QUANTILE", "T"],
    "Bootstrap Iterations": [100, 2, 2**31 - 1],
    "Bootstrap Monitoring": YES_NO[::-1],
    "Calculate Initial Values": YES_NO,
    "Drop Zero Weights": YES_NO,
    "Epsilon": [EPS**0.5, 0.0],
    "Interval Method": ["IID", "NONE", "KERNEL", "HKS", "BOOTSTRAP XY"],
    "Iteration Limit": [100, 1],
    "Matrix Returned": ["NONE", "COVARIANCE", "H INVERSE"],
    "Monitoring": YES_NO[::-1],
    "QR Tolerance": [EPS**0.9, 1e-3],
    "Return Residuals": YES_NO[::-1],
    "Sigma": [0.99995, 0.5],
    "Significance Level": [0.95, 0.99],
    "Tolerance": [EPS**0.5, 1e-300],
    "Unit Number": [6, 2],
}
DEFAULTS = {keyword: values[0] for keyword, values in OPTIONS.items()}
fuzz = settings(max_examples=300, deadline=None, derandomize=True, database=None)


def arrays(*optstrs):
    iopts, opts = np.zeros(100, np.int32), np.zeros(100)
    for optstr in "Initialize = g02qgf", *optstrs:
        g02zkf(optstr, iopts, opts)
    return iopts, opts


def value_of(keyword, iopts, opts):
    answer = g02zlf(keyword, iopts, opts)
    return answer[answer.optype - 1]


def all_values(iopts, opts):
    return {keyword: value_of(keyword, iopts, opts) for keyword in OPTIONS}


def test_defaults_and_their_types():
    values = all_values(*arrays())
    assert values == DEFAULTS
    assert list(map(type, values.values())) == list(map(type, DEFAULTS.values()))


@pytest.mark.parametrize("keyword", OPTIONS)
def test_an_option_is_set_and_reset_alone(keyword):
    iopts, opts = arrays()
    for value in OPTIONS[keyword]:
        g02zkf(f"{keyword} = {value}", iopts, opts)
        assert all_values(iopts, opts) == DEFAULTS | {keyword: value}
    g02zkf(f"{keyword} = Default", iopts, opts)
    assert all_values(iopts, opts) == DEFAULTS


def test_defaults_resets_every_option_and_keeps_the_routine():
    changes = [f"{keyword} = {values[1]}" for keyword, values in OPTIONS.items()]
    iopts, opts = arrays("Initialize = quantile_linreg", *changes, "defaults")
    assert all_values(iopts, opts) == DEFAULTS
    assert value_of("Identify", iopts, opts) == "QUANTILE_LINREG"


@pytest.mark.parametrize(
    "name",
    "g02qgf G02QGC g02qg correg_quantile_linreg nagf_correg_quantile_linreg "  # noqa: SIM905
    "nag_correg_quantile_linreg nag_regsn_quant_linear".split(),
)
def test_routine_names(name):
    assert value_of("identify", *arrays(f"initialise={name}")) == name.upper()


@pytest.mark.parametrize(
    ("optstr", "keyword", "value"),
    [
        ("  interval    METHOD=bootstrap \t xy" + " " * 500, "Interval Method", "BOOTSTRAP XY"),
        ("IntervalMethod = BootstrapXY\r\n", "Interval Method", "BOOTSTRAP XY"),
        ("int meth = ker", "Interval Method", "KERNEL"),
        ("Mat = H Inv", "Matrix Returned", "H INVERSE"),
        ("b w m = b", "Band Width Method", "BOFINGER"),
        ("Boot It = +7", "Bootstrap Iterations", 7),
        ("Tol = 1.0D-6", "Tolerance", 1e-6),
        ("Tolerance = .5", "Tolerance", 0.5),
        ("Tolerance = 5.e+1", "Tolerance", 50.0),
        ("Tolerance = 3", "Tolerance", 3.0),
    ],
)
def test_case_spacing_abbreviations_and_number_forms(optstr, keyword, value):
    assert all_values(*arrays(optstr)) == DEFAULTS | {keyword: value}


REFUSED = [
    (11, "NE_INVALID_OPTION", "Colour = Red", "names an option"),
    (11, "NE_INVALID_OPTION", "", "names an option"),
    (11, "NE_INVALID_OPTION", "= 3", "names an option"),
    (11, "NE_INVALID_OPTION", "Identify = g02qgf", "can be set"),
    (11, "NE_INVALID_OPTION", "Sig = 0.5", "fits only one"),
    (12, "NE_INVALID_FORMAT", "Interval Method HKS", '"="'),
    (12, "NE_INVALID_FORMAT", "Initialize", '"="'),
    (13, "NE_INVALID_FORMAT", "Iteration Limit = 1.5", "integer"),
    (13, "NE_INVALID_FORMAT", "Iteration Limit = 2147483648", "32-bit"),
    (13, "NE_INVALID_FORMAT", "Iteration Limit = 1 2", "integer"),
    (13, "NE_INVALID_FORMAT", "Big =", "number"),
    (13, "NE_INVALID_FORMAT", "Big = 1,5", "number"),
    (13, "NE_INVALID_FORMAT", "Big = NaN", "number"),
    (13, "NE_INVALID_FORMAT", "Big = 2*3", "number"),
    (14, "NE_NOT_FUN_NAME", "Initialize = e04ucf", "g02qgf"),
    (15, "NE_INVALID_VALUE", "Iteration Limit = 0", "Iteration Limit > 0"),
    (15, "NE_INVALID_VALUE", "Bootstrap Iterations = 1", "Bootstrap Iterations > 1"),
    (15, "NE_INVALID_VALUE", "Unit Number = 1", "Unit Number > 1"),
    (16, "NE_INVALID_VALUE", "Band Width Alpha = 0", "Band Width Alpha > 0"),
    (16, "NE_INVALID_VALUE", "Big = 1e999", "Big is finite"),
    (16, "NE_INVALID_VALUE", "Epsilon = -1e-9", "Epsilon >= 0"),
    (16, "NE_INVALID_VALUE", "QR Tolerance = 0", "QR Tolerance > 0"),
    (16, "NE_INVALID_VALUE", "Sigma = 1", "0 < Sigma < 1"),
    (16, "NE_INVALID_VALUE", "Significance Level = 0", "0 < Significance Level < 1"),
    (16, "NE_INVALID_VALUE", "Tolerance = -1", "Tolerance > 0"),
    (17, "NE_INVALID_VALUE", "Interval Method = Rank", "IID, NONE, KERNEL, HKS or BOOTSTRAP XY"),
    (17, "NE_INVALID_VALUE", "Monitoring =", "NO or YES"),
    (17, "NE_INVALID_VALUE", "Defaults = Yes", "no value"),
]


def check_each_ifail(call, code, name, *fragments):
    with pytest.raises(NagError) as raised:
        call(0)
    assert (raised.value.ifail, raised.value.code) == (code, name)
    with pytest.warns(NagWarning) as warned:
        assert call(-1).ifail == code
    for fragment in fragments:
        assert fragment in str(raised.value)
        assert fragment in str(warned[0].message)
    assert call(1).ifail == code


@pytest.mark.parametrize(("code", "name", "optstr", "constraint"), REFUSED)
def test_a_refused_setting_changes_nothing(code, name, optstr, constraint):
    iopts, opts = arrays("Sigma = 0.9")
    check_each_ifail(
        lambda ifail: g02zkf(optstr, iopts, opts, ifail), code, name, f'"{optstr}"', constraint
    )
    assert all_values(iopts, opts) == DEFAULTS | {"Sigma": 0.9}


@pytest.mark.parametrize(
    ("liopts", "lopts", "code", "name", "fragment"),
    [
        (100, 100, 21, "NE_INITIALIZATION", "not initialized"),
        (99, 100, 31, "NE_INT", "liopts = 99"),
        (100, 0, 51, "NE_INT", "lopts = 0"),
    ],
)
def test_unready_arrays(liopts, lopts, code, name, fragment):
    iopts, opts = np.zeros(liopts, int), np.zeros(lopts)
    check_each_ifail(lambda ifail: g02zkf("Big = 1", iopts, opts, ifail), code, name, fragment)
    assert not iopts.any()


@pytest.mark.parametrize("optstr", ["Colour", "Defaults", "Initialize", "Big = 1", "Boot", ""])
def test_unknown_query(optstr):
    check_each_ifail(lambda ifail: g02zlf(optstr, *arrays(), ifail), 11, "NE_INVALID_OPTION")


def test_query_before_initialization():
    iopts, opts = [0] * 100, [0.0] * 100
    check_each_ifail(lambda ifail: g02zlf("Big", iopts, opts, ifail), 61, "NE_INITIALIZATION")


def test_c_names_do_the_same_and_name_themselves():
    iopts, opts = arrays()
    g02zkc("Big = 7", iopts, opts)
    assert g02zlc("Big", iopts, opts).rvalue == 7
    with pytest.raises(NagError, match="g02zkc"):
        g02zkc("Big = 0", iopts, opts)


PIECES = [*OPTIONS, "Initialize", "Defaults", "default", "g02qgf", "yes", "HKS", *"= .+-ed019,/*\0"]


@fuzz
@given(
    st.text(max_size=300)
    | st.lists(st.sampled_from(PIECES), max_size=8).map("".join)
    | st.builds("{} = {}".format, st.sampled_from(list(OPTIONS)), st.text("0123456789.+-eD ,"))
)
def test_any_text_is_applied_or_refused_cleanly(optstr):
    iopts, opts = arrays()
    code = g02zkf(optstr, iopts, opts, ifail=1).ifail
    changed = {key for key, value in all_values(iopts, opts).items() if value != DEFAULTS[key]}
    assert code in (0, 11, 12, 13, 14, 15, 16, 17)
    assert len(changed) <= (code == 0)
    assert g02zlf(optstr, iopts, opts, ifail=1).ifail in (0, 11)


@fuzz
@given(st.text("0123456789.+-e", max_size=8) | st.floats().map(repr))
def test_numbers_are_read_as_python_reads_them(text):
    try:
        expected = float(text)
    except ValueError:
        expected = np.nan
    iopts, opts = arrays()
    code = g02zkf(f"Big = {text}", iopts, opts, ifail=1).ifail
    if 0 < expected < np.inf:
        assert (code, value_of("Big", iopts, opts)) == (0, expected)
    else:
        assert code in (13, 16)
