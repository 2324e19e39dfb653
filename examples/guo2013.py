"""Both examples of Guo, Szidarovszky and Niu (2013): three Weibull components in series, and in parallel."""

from pathlib import Path

import pandas as pd

import jaxmask as jm

DATA = Path(__file__).parent / "data"
PRINTED = {
    "series": ([(1.2576, 994.3661), (1.1635, 908.9458), (1.1308, 840.1141)], -228.6851),
    "parallel": ([(0.8806, 87.7259), (1.1168, 88.7596), (0.6263, 45.6395)], -99.6779),
}

for kind, (estimates, loglik) in PRINTED.items():
    structure, data = f"{kind}(1, 2, 3)", jm.read(DATA / f"guo2013_{kind}.csv")
    fit = jm.fit(jm.Model(structure, jm.Weibull), data)
    printed = jm.Model(structure, {name: jm.Weibull(*own) for name, own in zip("123", estimates, strict=True)})
    table = pd.DataFrame({"jaxmask": fit.params, "printed": printed.params}).astype(float)
    table.loc["log-likelihood"] = [fit.loglik, loglik]
    print(f"{structure}\n{table.round(4)}")
    print(f"The printed estimates have the log-likelihood {jm.log_likelihood(printed, data):.4f}.\n")
