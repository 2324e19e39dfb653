"""System structures: expressions, decision diagrams, cut sets and signatures. Knows nothing of lifetimes."""

from ._diagram import DOWN, FAILS, WORKS, Diagram, admits, failure_diagram, interval_diagram
from ._parse import parse
from ._structure import (
    MAX_COMPONENTS,
    Structure,
    are_equivalent,
    bridge,
    component,
    component_name,
    cuts,
    gate_of,
    is_parallel_system,
    is_series_system,
    k_of_n,
    parallel,
    parts_needed,
    parts_of,
    paths,
    series,
    system_life,
    with_names,
)
from ._symmetry import Symmetries, symmetries
