"""A fit does not depend on the names of the columns, the order of the rows or the library."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from support import TESTS
from tables.drawn_formulas import COLUMNS, draw
from tables.panel import LIBRARIES, PANEL, ROW

from pynagreg import formula

TABLE = PANEL.assign(
    size=np.where(ROW % 3 == 0, "small", "large"),
    day=pd.to_datetime(PANEL.year.astype(str), format="%Y"),
)[list(COLUMNS)]
IN_R = json.loads((TESTS / "tables" / "drawn_formulas.json").read_text())
NAMES = [
    *("yield", "class", "lambda", "in", "None", "C", "I", "Q", "np", "contr", "log", "scale"),
    *("Intercept", "(Intercept)", "1", "0", ".", "~", "a|b", "a:b", "a b", "a_b", "a-b", "a.b"),
    *("area (m²)", "area (m³)", "µg", "μg", "ret (%)", "ret ($)", "it's", '"', "\\", "{x}", "f0"),
    *("_0", "_scope", "log(a_b)", " a", "मूल्य"),
]

# A drawn formula may well have terms that depend on each other.
pytestmark = pytest.mark.filterwarnings("ignore:Columns .* were dropped")


def quantile(text, table):
    return formula.quantile_regression(text, table, 0.37, interval=None)


@pytest.mark.parametrize("seed", range(len(IN_R)))
def test_drawn_formulas_give_the_losses_of_r(seed):
    text = draw(seed).text
    fit, expected = quantile(text, TABLE), IN_R[text]
    assert fit.n_obs == expected["rows"]
    assert fit.objective == pytest.approx(expected["loss"], rel=1e-8)
    assert formula.bounded_lstsq(text, TABLE).rnorm ** 2 == pytest.approx(expected["rss"], rel=1e-8)


@pytest.mark.parametrize("seed", range(150))
def test_names_order_and_library_change_nothing(seed):
    rng, drawn = np.random.default_rng(seed), draw(seed)
    plain = quantile(drawn.text, TABLE)
    names = dict(zip(COLUMNS, rng.choice(NAMES, len(COLUMNS), replace=False).tolist(), strict=True))
    spell = "`{}`".format if seed % 3 else "Q({!r})".format
    text = drawn.template.format_map({old: spell(new) for old, new in names.items()})
    shuffled = TABLE.iloc[rng.permutation(len(TABLE))]
    renamed = shuffled.rename(columns=names)
    first, second = rng.choice(list(LIBRARIES.values()), 2)

    fit = pickle.loads(pickle.dumps(quantile(text, first(renamed))))
    assert fit.objective == pytest.approx(plain.objective, rel=1e-9)
    assert (fit.n_obs, len(set(fit.names))) == (plain.n_obs, len(plain.names))
    y = shuffled.eval(drawn.text.partition("~")[0].replace("^", "**")).to_numpy()
    rows = rng.choice(len(y), 7)
    predicted = fit.predict(second(renamed.iloc[rows]))
    np.testing.assert_allclose(predicted, (y - fit.residuals)[rows], atol=1e-7 * abs(y).max())


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.filterwarnings("ignore:The starting model is singular", "ignore:Held out")
def test_a_chosen_model_is_the_fit_of_its_own_terms(seed):
    text = draw(seed).text.replace("~ 0 +", "~")
    table, (left, _, rest) = TABLE.dropna(), text.partition("~")
    direction = ["both", "backward"][seed % 2]
    fit = formula.stepwise(text, table, criterion="bic", direction=direction)
    terms = dict.fromkeys(fit.groups[j] for j in fit.selected)
    terms = [term for term in terms if term != "C(firm)"]
    alone = formula.bounded_lstsq(
        f"{left} ~ {' + '.join(['1', *terms])}" + " | firm" * ("|" in rest), table
    )
    assert fit.rms * fit.df == pytest.approx(alone.rnorm**2, rel=1e-7)
