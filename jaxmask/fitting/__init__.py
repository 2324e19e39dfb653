"""`fit`, `fit_many` and `compare`, and the results that they return."""

from ._answers import Answers, problems_of, remarks_of
from ._batch_result import Fits, page_of
from ._compare import Comparison, compare, unused_in
from ._differences import Differences
from ._em import require_rates, solve_by_em
from ._fit import fit, fit_many
from ._group_summary import baseline_of
from ._result import Fit
from ._summary import Page, facts_of, figure, summarise, summarise_maxima, tabulated
