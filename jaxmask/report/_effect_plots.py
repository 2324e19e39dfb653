"""How estimates move: with a covariate, and with the dependence of masking on the cause."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._errors import DataError, quoted, suggestion
from ..estimation import estimates_of
from ..fitting import Answers
from ..intervals import Method
from ..likelihood import typical_conditions
from ..model import Conditions, check_known, term_values_under
from ..table import EXACT, RIGHT
from ._axes import Axes, axes, label, legend, plain_log_scale, require
from ._curve_plots import draw_band


def plot_life_stress(
    fit: Answers,
    column: str | None = None,
    component: str | None = None,
    *,
    at: Conditions | None = None,
    shares: Sequence[float] = (0.1, 0.5),
    level: float = 0.95,
    method: Method | None = "wald",
    ax: "Axes | None" = None,
) -> "Axes":
    """The ages by which `shares` have failed against a covariate, by default the first, with the systems' own ages.

    The plot reaches to the column's value in `at`. Other covariates are at theirs, or else at their medians.
    """
    require(fit, Answers)
    model, table = estimates_of(fit).model, estimates_of(fit).table
    if not (numeric := list(typical_conditions(model, table, are_numbers=True))):
        raise DataError("the model has no numeric covariate to plot against. Fit one with covariates.")
    check_known([column := column or numeric[0]], "column", numeric)
    conditions = typical_conditions(model, table) | dict(at or {})
    term_values_under(model, conditions)  # for its errors
    stress = np.asarray(pd.to_numeric(table.frame[column]), float)
    ends = np.append(stress, float(conditions[column]))
    values = np.linspace(ends.min(), ends.max(), 25)
    frames = [fit.quantile(shares, component, level, method or "wald", at=conditions | {column: own}) for own in values]
    ax, whole = axes(ax), pd.concat(frames, keys=values.tolist()).replace([0, np.inf], np.nan)
    count = len(frames[0])
    lines = [draw_band(ax, whole.iloc[i::count].droplevel(1), f"C{i}", method is not None) for i in range(count)]
    captions = [f"{100 * share:.10g}% failed" for share in frames[0].index]
    age, has_failed = np.fmax(table.time, table.upper), table.status != RIGHT
    for is_own, marker, caption in (
        (has_failed, "x", "failed" if (table.status[has_failed] == EXACT).all() else "failed by then"),
        (~has_failed, "^", "still working"),
    ):
        if len(rows := np.flatnonzero(is_own & (age > 0) & (table.count > 0))):
            rows = rows[:: 1 + len(rows) // 1000]
            lines += ax.plot(stress[rows], age[rows], marker, color="0.25", markersize=4, fillstyle="none")
            captions.append(f"system {caption}")
    ax.set_yscale("log")
    plain_log_scale(ax, "y")
    legend(ax, lines, captions)
    label(ax, column, "age" if component is None else f"age, for {component}")
    return ax


def plot_sensitivity(sensitivity: pd.DataFrame, parameter: str, *, ax: "Axes | None" = None) -> "Axes":
    """One parameter from `Fit.sensitivity`, with a line for each component whose masking or diagnosis is changed."""
    kinds = ["masked", "ratio", "parameter"], ["misdiagnosed", "chance", "parameter"]
    if not isinstance(sensitivity, pd.DataFrame) or sensitivity.index.names not in kinds:
        raise DataError("this plot needs the result of fit.sensitivity().")
    if parameter not in (names := list(sensitivity.index.unique("parameter"))):
        raise DataError(f"there is no parameter {quoted(parameter)}. {suggestion(parameter, names)}")
    own, ax = pd.DataFrame(sensitivity.xs(parameter, level="parameter")), axes(ax)
    masked, ratios = own.index.unique(0), sorted(own.index.unique(1))
    frames = [pd.DataFrame(own.xs(name)).sort_index() for name in masked]
    lines = [draw_band(ax, frame, f"C{i % 10}", True) for i, frame in enumerate(frames)]
    if "chance" in own.index.names:
        legend(ax, lines, [f"failures of {name}" for name in masked])
        label(ax, "share taken for another cause", parameter)
        return ax
    ax.axvline(1, color="0.5", linewidth=0.8, zorder=0)
    plain_log_scale(ax, "x")
    ax.set_xticks(ticks := ratios[:: 1 + len(ratios) // 10], [f"{tick:.3g}" for tick in ticks])
    legend(ax, lines, [f"masking of {name}" for name in masked])
    label(ax, "times as readily masked as other causes", parameter)
    return ax
