"""How estimates move: with a covariate, and with the dependence of masking on the cause."""

from collections.abc import Sequence
from itertools import cycle

import jax
import numpy as np
import pandas as pd

from .._arrival import ARRIVAL
from .._errors import DataError, quoted, suggestion
from ..estimation import estimates_of
from ..fitting import Answers
from ..intervals import Method
from ..likelihood import cumulative_hazards, typical_conditions
from ..model import Conditions, Model, check_known, covariate_terms, has_profile, term_values_under
from ..table import EXACT, RIGHT, LifeData
from ._axes import DEGREES, Axes, axes, colour, in_words, label, legend, plain_log_scale, require
from ._bands import draw_band, is_blank
from ._carrying import has_estimates, is_steady
from ._units import age_label, unit_of

_STRESSES, _MOST_MODES = 11, 6
_ABSOLUTE_ZERO = {"kelvin": 0.0, "fahrenheit": -459.67, "celsius": -273.15}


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

    The plot reaches to the column's value in `at`. Other covariates are at theirs, or else at their medians, and
    the model carries the systems' ages to those values. A temperature has an Arrhenius axis, and a stress with a power
    law a log axis, so that those laws are straight. A system whose stress changed is left out.
    """
    require(fit, Answers)
    model, table = estimates_of(fit).model, estimates_of(fit).table
    if not (numeric := list(typical_conditions(model, table, are_numbers=True))):
        raise DataError("the model has no numeric covariate to plot against. Fit one with covariates.")
    check_known([column := column or numeric[0]], "column", numeric)
    conditions = typical_conditions(model, table) | dict(at or {})
    term_values_under(model, conditions)  # for its errors
    if has_profile(conditions):
        raise DataError("life is drawn against a steady stress, not a profile. Give one value for each column.")
    stress = np.asarray(pd.to_numeric(table.frame[column]), float)
    ends = np.append(np.asarray(pd.to_numeric(table.every_row[0][column]), float), float(conditions[column]))
    values = np.linspace(ends.min(), ends.max(), _STRESSES)

    def lives(shares: Sequence[float], part: str | None, method: Method) -> list[pd.DataFrame]:
        """For each share, by the stress."""
        frames = [fit.quantile(shares, part, level, method, at=conditions | {column: values[0]})]
        if method == "wald" and is_blank(frames[0]):  # it would take searches to show the same of every stress
            frames *= len(values)
        frames += [
            fit.quantile(shares, part, level, method, at=conditions | {column: own}) for own in values[len(frames) :]
        ]
        whole = pd.concat(frames, keys=values.tolist()).replace([0, np.inf], np.nan)
        return [whole.iloc[i :: len(frames[0])].droplevel(1) for i in range(len(frames[0]))]

    frames, ax = lives(shares := np.atleast_1d(shares).tolist(), component, method or "wald"), axes(ax)
    lines = [draw_band(ax, frame, colour(fit, component), method is not None) for frame in frames]
    for line, style in zip(lines, cycle(("-", "--", "-.", ":")), strict=False):
        line.set_linestyle(style)
    captions = [f"{100 * share:.10g}% failed" for share in shares]
    modes, first, has_no_line = model.structure.components, captions[0], all(map(is_blank, frames))
    if has_no_line:
        lines, captions = [], []
    for name in modes if component is None and 1 < len(modes) <= _MOST_MODES else ():
        if has_estimates(fit, name):
            (frame,) = lives(shares[:1], name, (method or "wald") if has_no_line else "wald")
            lines.append(draw_band(ax, frame, colour(fit, name), has_no_line and method is not None))
            lines[-1].set_linewidth(1.5 if has_no_line else 1)
            captions.append(f"{first} of {name} alone")
    others = {name: value for name, value in conditions.items() if name != column}
    is_carried = bool(others) and has_estimates(fit)
    age = _carried_ages(fit, table, stress, column, others) if is_carried else np.fmax(table.time, table.upper)
    has_failed = table.status != RIGHT
    for is_own, marker, caption in (
        (has_failed, "x", "failed" if (table.status[has_failed] == EXACT).all() else "failed by then"),
        (~has_failed, "^", "still working"),
    ):
        if len(rows := np.flatnonzero(is_own & (age > ARRIVAL) & (table.count > 0) & is_steady(fit, table))):
            rows = rows[:: 1 + len(rows) // 1000]
            lines += ax.plot(stress[rows], age[rows], marker, color="0.25", markersize=4, fillstyle="none")
            captions.append(
                f"system {caption}" + ", carried there" * is_carried + ", as tested" * (bool(others) > is_carried)
            )
    ax.set_yscale("log")
    plain_log_scale(ax, "y")
    ax.grid(color="0.9")
    legend(ax, lines, captions)
    ages = age_label(unit_of(fit)) + ("" if component is None else f", for {component}")
    ages += f", at {in_words(others)}" if others else ""
    label(ax, _stress_axis(ax, model, column, np.unique(ends)), ages)
    return ax


def _carried_ages(fit: Answers, table: LifeData, stress: np.ndarray, column: str, others: Conditions) -> np.ndarray:
    """Each system's last age, had it run at its own stress and at these values of the other covariates."""
    ages = np.fmax(table.time, table.upper)
    shares = (-np.expm1(-cumulative_hazards(fit.model, table, ages))).clip(1e-300, 1 - 1e-15)
    carry = jax.vmap(lambda share, own: fit.model.quantile(share, at={**others, column: own}))
    return np.where((ages > ARRIVAL) & table.has_system(fit.model.structure), carry(shares, stress), 0.0)


def _stress_axis(ax: "Axes", model: Model, column: str, stresses: np.ndarray) -> str:
    """Sets the scale on which the law of that column is a straight line, and returns its label."""
    factors = [factor for term in covariate_terms(model) for factor in term if factor.column == column]
    title = column
    if temperatures := [factor for factor in factors if factor.is_temperature]:
        unit = temperatures[0].unit or "celsius"
        zero = _ABSOLUTE_ZERO[unit]
        ax.set_xscale("function", functions=(lambda t: -1 / np.maximum(t - zero, 1e-9), lambda x: zero - 1 / x))
        title = f"{'temperature' if column.lower() == unit else column} in {DEGREES[unit]}, on an Arrhenius scale"
    elif any(factor.kind == "log" for factor in factors):
        ax.set_xscale("log")
        plain_log_scale(ax, "x")
    if len(stresses) <= 8 and np.diff(stresses).min(initial=np.inf) > np.ptp(stresses) / 16:
        ax.set_xticks(stresses, [f"{stress:.6g}" for stress in stresses])
    return title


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
