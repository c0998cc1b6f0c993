"""Random formulas for Grunfeld's panel, in our spelling and in R's. The R script runs this."""

import random
from typing import NamedTuple

# Each factor in our spelling, with a field for each column, and in R's where that differs.
NUMBERS = {
    "{value}": None,
    "{gappy}": None,
    "log({capital})": None,
    "sqrt({gappy})": None,
    "scale({value})": None,
    "I({value} * {capital} / 1000)": None,
    "I(scale({capital}) + scale({capital})**2)": "I(scale(capital) + scale(capital)^2)",
    "I({year} % 4)": "I(year %% 4)",
    "I({day}.dt.year - 1945)": "I(year - 1945)",
    "poly({capital}, 2)": None,
    "bs({value}, df=4)": None,
    "ns({gappy}, df=3)": None,
    "ns({year}, knots=[1940, 1948])": "ns(year, knots=c(1940, 1948))",
}
FACTORS = {
    "{era}": None,
    "{size}": None,
    "C({w})": "factor(w)",
    "C({year} // 10)": "factor(year %/% 10)",
    "C({era}, contr.sum)": "C(factor(era), contr.sum)",
    "np.where({value} > 500, 'hi', 'lo')": "ifelse(value > 500, 'hi', 'lo')",
}
RESPONSES = (
    "{invest}",
    "log({invest})",
    "{invest} - {capital}",
    "{invest} / {value}",
    "{invest}^0.5",
)
COLUMNS = "invest", "value", "capital", "gappy", "year", "day", "era", "size", "w", "firm"


class Drawn(NamedTuple):
    template: str
    in_r: str

    @property
    def text(self):
        return self.template.format_map({name: name for name in COLUMNS})


def draw(seed):
    """Only `random` has the same numbers in every version of Python, so all is made from it."""
    rng = random.Random(seed)

    def pick(choices):
        return list(choices)[int(rng.random() * len(choices))]

    sides = [[pick(RESPONSES), " ~ ", pick(["", "", "0 + "])]]
    for k in range(pick([1, 2, 3])):
        kinds = pick([[NUMBERS], [FACTORS], [NUMBERS, FACTORS], [FACTORS, FACTORS], [NUMBERS] * 2])
        factors = list(dict.fromkeys(map(pick, kinds)))
        factors[1:1] = [pick("*:/")] * (len(factors) - 1)
        sides.append([" + "] * bool(k) + factors)
    pieces = [piece for side in sides for piece in side]
    in_r = "".join((NUMBERS | FACTORS).get(piece) or piece for piece in pieces)
    in_r = in_r.format_map({name: name for name in COLUMNS})
    if pick([False, False, True]):
        return Drawn("".join(pieces) + " | {firm}", in_r.replace("~ 0 + ", "~ ") + " + firm")
    return Drawn("".join(pieces), in_r)


if __name__ == "__main__":
    for drawn in map(draw, range(40)):
        print(drawn.text, drawn.in_r, sep="\t")
