"""An independent likelihood: SciPy's distributions, every state enumerated, and QUADPACK.

It shares no code with jaxmask. A structure is a name or a tuple such as ("k_of_n", 2, "A", "B", "C"); a lifetime is
a tuple such as ("Weibull", shape, scale).
"""

import itertools
import math

import numpy as np
from scipy import integrate, optimize, special, stats

import jaxmask as jm


def works(structure, up):
    if isinstance(structure, str):
        return structure in up
    kind, *parts = structure
    if kind == "k_of_n":
        return sum(works(part, up) for part in parts[1:]) >= parts[0]
    if kind == "paths":
        return any(set(path) <= set(up) for path in parts)
    if kind == "cuts":
        return all(set(cut) & set(up) for cut in parts)
    states = [works(part, up) for part in parts]
    if kind == "bridge":
        a, b, c, d, e = states
        return (a and d) or (b and e) or (a and c and e) or (b and c and d)
    return all(states) if kind == "series" else any(states)


def spell(structure):
    if not isinstance(structure, tuple):
        return str(structure)
    kind, *parts = structure
    words = ["{" + ", ".join(part) + "}" for part in parts] if kind in ("paths", "cuts") else map(spell, parts)
    return f"{kind}({', '.join(words)})"


def names_in(structure):
    if isinstance(structure, str):
        return [structure]
    parts = structure[1:] if isinstance(structure, tuple) else structure
    return list(dict.fromkeys(name for part in parts if not isinstance(part, int) for name in names_in(part)))


def subsets(names):
    return [frozenset(chosen) for size in range(len(names) + 1) for chosen in itertools.combinations(names, size)]


def curves(lifetime, t):
    """R, F and f."""
    family, *values = lifetime
    if family == "Lognormal":
        z = (math.log(t) - values[0]) / values[1]
        return special.ndtr(-z), special.ndtr(z), math.exp(-z * z / 2) / (t * values[1] * math.sqrt(2 * math.pi))
    if family == "Gamma":
        shape, x = values[0], t / values[1]
        return special.gammaincc(shape, x), special.gammainc(shape, x), x**shape * math.exp(-x) / math.gamma(shape) / t
    if family == "Exponential":
        total, rate = values[0] * t, values[0]
    elif family == "Gompertz":
        total, rate = values[1] / values[0] * math.expm1(values[0] * t), values[1] * math.exp(values[0] * t)
    elif family == "Loglogistic":
        odds = (t / values[1]) ** values[0]
        total, rate = math.log1p(odds), values[0] / t * odds / (1 + odds)
    else:
        age = t - values[2] if family == "Weibull3" else t
        growth = values[2] if family == "ModifiedWeibull" else 0.0
        if age <= 0:
            return 1.0, 0.0, 0.0
        total = (age / values[1]) ** values[0] * math.exp(growth * age)
        rate = total * (values[0] / age + growth)
    return math.exp(-total), -math.expm1(-total), rate * math.exp(-total)


def row_likelihood(structure, lifetimes, row):
    structure = row.get("structure", structure)
    names, status, entry = names_in(structure), row["status"], row.get("entry", 0.0)
    failed, working = row.get("failed", {}), row.get("working", ())
    causes = row.get("causes") or names
    if status == "exact" and (timed := [name for name, age in failed.items() if age == row["time"]]):
        causes, failed = timed, {**failed, timed[0]: None}

    def weights(t):
        found = {}
        for name in names:
            up, down, now = curves(lifetimes[name], t)
            if isinstance(age := failed.get(name), tuple):
                by = lambda end, name=name: curves(lifetimes[name], end)[1] if end else 0.0  # noqa: E731
                down, now = max(by(min(age[1], t)) - by(age[0]), 0.0), now * (age[0] < t <= age[1])
            elif age:
                down, now = curves(lifetimes[name], age)[2] * (age < t), 0.0
            is_up = name in working
            found[name] = (up * (name not in failed), down * (not is_up), now * (name in causes and not is_up))
        return found

    def total(weight, states, without=None):
        return sum(math.prod(weight[n][n not in up] for n in names if n != without) for up in states)

    critical = {
        name: [up for up in subsets(names) if name not in up and works(structure, up | {name}) > works(structure, up)]
        for name in names
    }

    def density(t):
        weight = weights(t)
        return sum(weight[name][2] * total(weight, critical[name], name) for name in names)

    if status == "exact":
        value = density(row["time"])
    elif status in ("right", "found_down"):
        states = [up for up in subsets(names) if bool(works(structure, up)) == (status == "right")]
        value = total(weights(row["time"]), states)
    else:
        lower, upper = (entry, row["time"]) if status == "left" else (max(entry, row["time"]), row["upper"])
        known = (end for age in failed.values() if age for end in np.ravel(age))
        kinks = [*known, *(life[3] for life in lifetimes.values() if life[0] == "Weibull3")]
        edges = sorted({lower, upper, *(kink for kink in kinks if lower < kink < upper)})
        value = sum(
            integrate.quad(density, a, b, epsabs=0, epsrel=1e-11, limit=200)[0] for a, b in itertools.pairwise(edges)
        )
    return value / row_likelihood(structure, lifetimes, {"status": "right", "time": entry}) if entry else value


def as_table(rows):
    def spelt(failed):
        ages = {name: "..".join(map(repr, np.ravel(age).tolist())) if age else "" for name, age in failed.items()}
        return "|".join(f"{name}@{age}".rstrip("@") for name, age in ages.items())

    return {
        **{name: [row.get(name) for row in rows] for name in ("time", "status", "upper", "count", "entry")},
        "causes": ["|".join(row.get("causes", ())) for row in rows],
        "known_failed": [spelt(row.get("failed", {})) for row in rows],
        "known_working": ["|".join(row.get("working", ())) for row in rows],
        "system": [spell(row.get("structure", "")) for row in rows],
    }


def as_model(structure, lifetimes):
    return jm.Model(
        spell(structure), {name: getattr(jm, family)(*values) for name, (family, *values) in lifetimes.items()}
    )


def random_structure(rng, names):
    if len(names) == 1:
        return names[0]
    kind = str(rng.choice(["series", "parallel", "k_of_n", "paths", "cuts"] + ["bridge"] * 2 * (len(names) == 5)))
    if kind == "bridge":
        return (kind, *names)
    if kind == "k_of_n":
        return (kind, int(rng.integers(1, len(names) + 1)), *names)
    if kind in ("paths", "cuts"):
        return (kind, *([name, str(rng.choice(names))] for name in names))
    cut = int(rng.integers(1, len(names)))
    return (kind, random_structure(rng, names[:cut]), random_structure(rng, names[cut:]))


def random_row(rng, structure, status, lives=None):
    """What an observer might write down of one system, so that the row is possible."""
    lives = lives or {name: float(rng.uniform(0.5, 2.5)) for name in names_in(structure)}
    life = min(t for t in lives.values() if not works(structure, [n for n in lives if lives[n] > t]))
    before, after = life * rng.uniform(0.4, 1), life * rng.uniform(1, 1.6)
    time = {"exact": life, "right": before, "interval": before}.get(status, after)
    moment = time if status in ("right", "found_down") else life
    row = {"status": status, "time": time, "count": int(rng.integers(1, 4)), "failed": {}, "working": []}
    if status == "interval":
        row["upper"] = after
    if status != "found_down" and rng.random() < 0.3:
        row["entry"] = min(time, life) * rng.uniform(0.2, 1)
    if status in ("exact", "left", "interval") and rng.random() < 0.7:
        row["causes"] = [name for name in lives if lives[name] == life or rng.random() < 0.3]
    for name in (name for name in lives if rng.random() < 0.3):
        is_timed = rng.random() < 0.4 and (lives[name] < life or status in ("exact", "found_down"))
        if lives[name] > moment:
            row["working"].append(name)
        else:
            row["failed"][name] = lives[name] if is_timed else None
    return row


def row_with_windows(rng, structure, status):
    """As `random_row`, with most failures of components placed between two ages."""
    lives = {name: float(rng.uniform(0.5, 2.5)) for name in names_in(structure)}
    row = random_row(rng, structure, status, lives)
    end = row.get("upper", row["time"])
    life = min(t for t in lives.values() if not works(structure, [n for n in lives if lives[n] > t]))
    for name, age in lives.items():
        if age <= (end if status in ("right", "found_down") else life) and rng.random() < 0.7:
            row["failed"][name] = (age * rng.choice([0, 0.5, 0.9]), min(age * rng.uniform(1, 1.5), end))
    return row


def masked_series(rng, shapes, scales, size, masking=0.3, stop=np.inf):
    """A table of Weibull components A, B, ... in series, and its candidate flags."""
    lives = np.array(scales) * rng.weibull(shapes, (size, len(shapes)))
    time = np.minimum(lives.min(1), stop)
    flags = ((lives == time[:, None]) | (rng.random(lives.shape) < masking)) & (time < stop)[:, None]
    causes = ["|".join(itertools.compress("ABCDEFGH", row)) for row in flags]
    return {"time": time, "status": np.where(time < stop, "exact", "right"), "causes": causes}, flags


def series_weibull_loglik(time, flags, shapes, scales):
    t = np.asarray(time)[:, None]
    log_reliability = stats.weibull_min.logsf(t, shapes, scale=scales)
    hazard = np.sum(flags * shapes / t * -log_reliability, 1)
    return log_reliability.sum() + np.log(hazard[flags.any(1)]).sum()


def maximise(loglik, start):
    """Over positive values, with no derivatives."""
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 20_000, "adaptive": True}
    with np.errstate(all="ignore"):
        found = optimize.minimize(lambda x: -loglik(np.exp(x)), np.log(start), method="Nelder-Mead", options=options)
    return np.exp(found.x), -found.fun
