"""Reduced ordered binary decision diagrams of monotone functions."""

from collections.abc import Sequence
from fractions import Fraction
from math import comb

from .._errors import DataError

FALSE, TRUE = 0, 1
MAX_STEPS = 500_000
MAX_SETS = 2_000_000


def too_intricate(limit: str) -> DataError:
    return DataError(
        f"the structure is too intricate: its decision diagram passes the limit of {limit}. Write it as nested "
        "series(), parallel() and k_of_n(), with the components that belong together next to each other."
    )


class Bdd:
    """A store of functions of `size` components. A function is the number of its top node."""

    def __init__(self, size: int) -> None:
        self.size = size
        # (level, if up, if down). Children come before their parents.
        self.nodes: list[tuple[int, int, int]] = [(size, FALSE, FALSE), (size, TRUE, TRUE)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._choices: dict[tuple[int, int, int], int] = {}
        self._votes = 0

    def node(self, level: int, up: int, down: int) -> int:
        if up == down:
            return up
        key = (level, up, down)
        if key not in self._numbers:
            self._numbers[key] = len(self.nodes)
            self.nodes.append(key)
        return self._numbers[key]

    def branches(self, function: int, level: int) -> tuple[int, int]:
        """What is left of `function` with the component at `level` up, and with it down."""
        own_level, up, down = self.nodes[function]
        return (up, down) if own_level == level else (function, function)

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        if condition == TRUE or then == otherwise:
            return then
        if condition == FALSE:
            return otherwise
        key = (condition, then, otherwise)
        if key not in self._choices:
            if len(self._choices) > MAX_STEPS:
                raise too_intricate(f"{MAX_STEPS:,} steps to build")
            level = min(self.nodes[function][0] for function in key)
            ups, downs = zip(*(self.branches(function, level) for function in key), strict=True)
            self._choices[key] = self.node(level, self.choose(*ups), self.choose(*downs))
        return self._choices[key]

    def at_least(self, needed: int, parts: Sequence[int]) -> int:
        # Repeated parts add no node, so the count in `choose` would never stop them.
        self._votes += (needed - 1) * (len(parts) - needed)
        if self._votes > 4 * MAX_STEPS:
            raise too_intricate(f"{4 * MAX_STEPS:,} steps to count its k_of_n() parts")
        enough = [TRUE] + [FALSE] * needed  # enough[k]: at least k of the parts seen so far work
        for seen, part in enumerate(reversed(parts), 1):
            unseen = len(parts) - seen
            for k in range(min(needed, seen), max(needed - unseen, 1) - 1, -1):
                enough[k] = self.choose(part, enough[k - 1], enough[k])
        return enough[needed]

    def below(self, root: int) -> list[int]:
        """The inner nodes under `root`, children first."""
        found, pending = set[int](), [root]
        while pending:
            function = pending.pop()
            if function > TRUE and function not in found:
                found.add(function)
                pending.extend(self.nodes[function][1:])
        return sorted(found)

    def minimal_sets(self, root: int, outcome: int) -> list[int]:
        """As bit masks, the least sets whose working forces TRUE (paths) or whose failing forces FALSE (cuts)."""
        member, other = (1, 2) if outcome == TRUE else (2, 1)
        sets: dict[int, list[int]] = {outcome: [0], 1 - outcome: []}
        for function in self.below(root):
            node = self.nodes[function]
            without = sets[node[other]]
            # In a monotone function, a minimal set that suffices without this component is minimal without it.
            known = set(without)
            sets[function] = without + [mask | 1 << node[0] for mask in sets[node[member]] if mask not in known]
            if len(sets[function]) > MAX_SETS:
                raise DataError(f"the structure has over {MAX_SETS:,} minimal sets. Fitting does not need them.")
        return sets[root]

    def signature(self, root: int) -> list[Fraction]:
        # Polynomials whose k-th coefficient counts working states with k components up. Each is held in one
        # integer, as its value at 2^digits, so that multiplying by 1 + x is a shift and a sum.
        digits = self.size + 1
        counts = {FALSE: 0, TRUE: 1}

        def from_level(function: int, level: int) -> int:
            return counts[function] * (1 + (1 << digits)) ** (self.nodes[function][0] - level)

        for function in self.below(root):
            level, up, down = self.nodes[function]
            counts[function] = (from_level(up, level + 1) << digits) + from_level(down, level + 1)
        total = from_level(root, 0)
        working = [(total >> digits * up) % (1 << digits) for up in range(self.size + 1)]
        survives = [Fraction(count, comb(self.size, up)) for up, count in enumerate(working)][::-1]
        return [survives[failed] - survives[failed + 1] for failed in range(self.size)]
