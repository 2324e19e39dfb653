"""From raw cells in any usual layout to the standard columns."""

from ._flags import spell
from ._inspections import counted
from ._sets import is_typed
from ._stacking import stacked
from ._standard import sampling_columns, standard_layout
from ._summary_rows import without_summaries
from ._truncation import is_doubtful
from ._warranty_chart import uncharted
