"""The likelihood of a block of terms, with its integrals. Pure JAX, and knows nothing of tables or of `Model`."""

from ._blocks import (
    ABSENT,
    AGED,
    DOWN_BEFORE,
    NOW,
    UP,
    WAS_UP,
    WILL_BE_DOWN,
    Blocks,
    Kind,
    Routes,
    System,
    Terms,
    Windows,
    aligned,
    routes_through,
    state_codes,
)
from ._components import Ages, StackedComponents
from ._curves import (
    SYSTEM,
    hazards_of,
    importances,
    log_mean_life,
    system_age_at,
    system_hazard,
    system_mean_life,
    system_reliability,
    with_breaks,
)
from ._quadrature import (
    NODES,
    Mesh,
    differentiable_mesh,
    find_mesh,
    inner_nodes,
    log_integrals,
    over_panels,
    panel_shares,
    share,
)
from ._shared import Integrals, evaluated_at_once, from_cells, sharing_pays, windows_of, with_cells
from ._single_precision import FIXED_NODES, fixed_rule_integrals, in_single_precision, is_single_precision
from ._sums import fold, gram, scan, weighted
from ._terms import expand, expand_at_nodes, log_values
from ._windows import JUST_AFTER, inner_ends, with_jumps
