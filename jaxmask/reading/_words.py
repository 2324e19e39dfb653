"""The words that people put in cells."""

import re
import unicodedata

from .._errors import closest
from ..table import EXACT, INTERVAL, LEFT, RIGHT, STATUSES

FAILED = len(STATUSES)  # failed, and the ages say whether at a known time
UNSAID = -1
SAID = (*STATUSES, "failed")  # in words, by code


def phrases(text: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in text.split(","))


# These mean a survivor wherever they stand, even among the names of components.
SURVIVOR_WORDS = phrases(
    """censored, suspended, suspension, susp, cens, right censored, right cens, survived, survivor, surviving,
    running, still running, working, still working, operating, still operating, operational, in service, still in
    service, alive, still alive, unfailed, not failed, no failure, no fail, did not fail, non failure, runout, run out
    """.replace("\n    ", " ")
)
STATUS_WORDS = {
    **dict.fromkeys(SURVIVOR_WORDS, RIGHT),
    **dict.fromkeys(phrases("s, c, r, rc, uf, nf, unfail, ok, good, pass, passed, active, censor, suspend"), RIGHT),
    **dict.fromkeys(phrases("f, fail, failed, failure, broken, dead, died, death, event, defective"), FAILED),
    **dict.fromkeys(phrases("exact failure, uncensored, not censored, observed"), EXACT),
    **dict.fromkeys(phrases("l, lc, left censored"), LEFT),
    **dict.fromkeys(phrases("i, ic, interval censored"), INTERVAL),
    **{status.replace("_", " "): code for code, status in enumerate(STATUSES)},
}
YES, NO = phrases("1, true, t, yes, y, x, ✓, ✔, wahr, vrai"), phrases("0, false, f, no, n, falsch, faux")
UNKNOWN_CAUSES = phrases("?, unknown, unk, not known, unknown cause, cause unknown, undetermined, unidentified, masked")
NO_VALUES = phrases("-, na, n a, nan, null, none, *, ., nil")
# Among causes these may mark a survivor, or name a component.
DOUBTFUL_CAUSES = phrases("0, s, c, ok, right, censor, removed, withdrawn, retired, end of test")

_SURVIVAL = re.compile(r"\b(censor|suspend|surviv|still |(no|not|non) (fail|fault|defect)|unfail)")
_UNITS = """h, hr, hrs, hour, hours, kh, khours, d, day, days, wk, wks, week, weeks, mo, month, months, y, yr, yrs,
year, years, s, sec, secs, seconds, min, mins, minutes, km, kilometers, kilometres, mi, miles, cycle, cycles,
kcycles, kilocycles, megacycles, revolutions, revs"""
UNITS = phrases(_UNITS)


def value_key(text: str) -> str:
    """A cell without its case, its punctuation, or the .0 that a spreadsheet adds."""
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    if whole := re.fullmatch(r"(-?\d+)(?:[.,]0+)?", text):
        return whole[1]
    if marks := re.fullmatch(r"(\?)+|[-\u2013\u2014]+", text):
        return marks[1] or "-"
    return re.sub(r"[\s_./#-]+", " ", text).strip() or text


def hints_at_survival(key: str) -> bool:
    """For a remark such as "no failure (removed)", or a slip such as "suspnded"."""
    is_near = len(key) in range(7, 11) and key[0] in "cs" and closest(key, ("censored", "suspended"), cutoff=0.85)
    return key in SURVIVOR_WORDS or bool(is_near or _SURVIVAL.search(key))


def may_mark_survivor(cause: str) -> bool:
    return cause in DOUBTFUL_CAUSES or cause in NO_VALUES or hints_at_survival(cause)


def fold(name: str) -> str:
    """Equal for the spellings of one component."""
    name = "".join(unicodedata.normalize("NFKC", name).casefold().replace("\u200b", "").replace("\ufeff", "").split())
    return name.partition(".")[0] if re.fullmatch(r"\d+\.0+", name) else name
