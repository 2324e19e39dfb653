"""Both examples of Tan (2007): exponential components in series, and in systems of different make-up."""

from pathlib import Path

import pandas as pd

import jaxmask as jm

DATA = Path(__file__).parent / "data"
# Our copy of the paper's Table 3 shows its log-likelihood, but not its rates.
PRINTED = {
    "series": {"log-likelihood": -22.1981062},
    "mixed": {"1.rate": 0.81017238, "2.rate": 1.49318810, "3.rate": 1.93219218, "log-likelihood": -19.32104001},
}

for number, (name, printed) in enumerate(PRINTED.items(), 1):
    # In the second table each row has a structure of its own, which takes the place of this one.
    fit = jm.fit(jm.Model("series(1, 2, 3)", jm.Exponential), DATA / f"tan2007_{name}.csv")
    table = pd.DataFrame({"jaxmask": {**fit.params, "log-likelihood": fit.loglik}, "printed": printed})
    print(f"Example {number}\n{table.round(6).to_string(na_rep='-')}\n")
