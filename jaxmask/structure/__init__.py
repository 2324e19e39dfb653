"""System structures: expressions, decision diagrams, cut sets and signatures. Knows nothing of lifetimes."""

from ._diagram import DOWN, FAILS, WORKS, Diagram, admits, failure_diagram, interval_diagram
from ._parse import parse
from ._structure import MAX_COMPONENTS, Structure, bridge, component, cuts, k_of_n, parallel, paths, series
from ._symmetry import Symmetries, symmetries
