"""Which components can trade places without changing any of the structures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._diagram import WORKS, Diagram

_PRIME = 2**31 - 1
_MOST_RELABELLINGS = 512  # beyond these, only the generators and their conjugates are listed

Tie = Sequence[tuple[int, int]]  # pairs of a role and a component


class Symmetries(NamedTuple):
    twins: np.ndarray  # [component]: the first of those with which it can trade places alone
    relabellings: np.ndarray  # [relabelling, component]: those that move whole sets of twins, and keep their order


def symmetries(diagram: Diagram, colours: Sequence[int], ties: Sequence[Tie] = ()) -> Symmetries:
    """Only components of one colour may trade labels, and each tie must become one with the same roles.

    A relabelling may move several at once, as when two whole branches of a parallel system trade places.
    """
    search, size = _Search(diagram, colours, ties), len(colours)
    twins = np.arange(size)
    for j in range(size):
        firsts = [i for i in range(j) if twins[i] == i and colours[i] == colours[j]]
        twins[j] = next(iter(search.trading_alone(j, firsts)), j)

    generators, roots = [], []
    for j in np.unique(twins):
        candidates = search.images(search.plain, search.plain, j, roots)
        found = next((own for root in candidates if (own := search.completed({j: root})) is not None), None)
        if found is None:
            roots.append(j)
        else:
            generators.append(_in_order(found, twins))
    return Symmetries(twins, _generated(generators, size))


def _in_order(relabelling: np.ndarray, twins: np.ndarray) -> np.ndarray:
    for first in np.unique(twins):
        relabelling[twins == first] = np.sort(relabelling[twins == first])
    return relabelling


def _generated(generators: list[np.ndarray], size: int) -> np.ndarray:
    """The whole group if it is small. The conjugates take any set of twins straight to any other of its orbit."""
    conjugates = (np.argsort(one)[other[one]] for one in generators for other in generators)
    found = list(dict.fromkeys(map(tuple, (np.arange(size), *generators, *conjugates))))
    known = set(found)
    for element in found:
        if len(found) >= _MOST_RELABELLINGS:
            break
        new = {tuple(generator[list(element)]) for generator in generators} - known
        found += sorted(new)
        known |= new
    return np.array(found)


class _Search:
    """Tries relabellings on polynomials at random points, modulo a prime so that equality is exact."""

    def __init__(self, diagram: Diagram, colours: Sequence[int], ties: Sequence[Tie]) -> None:
        self.diagram, self.colours, self.ties = diagram, list(colours), ties
        rng = np.random.default_rng(0)
        self.plain = rng.integers(2, _PRIME, max(colours) + 1)[self.colours]
        self.marks = rng.integers(2, _PRIME, len(colours))
        self.roles = rng.integers(2, _PRIME, 1 + max((role for tie in ties for role, _ in tie), default=0))

    def trading_alone(self, moved: int, options: list[int]) -> list[int]:
        trials = [_marked(_marked(self.marks, moved, self.marks[j]), j, self.marks[moved]) for j in options]
        return self._matching(self.marks, trials, options)

    def images(self, source: np.ndarray, target: np.ndarray, moved: int, options: Sequence[int]) -> list[int]:
        """Where `moved` can go, given that the components marked so far go where `target` has their marks."""
        options = [j for j in options if self.colours[j] == self.colours[moved] and target[j] == self.plain[j]]
        trials = [_marked(target, j, self.marks[moved]) for j in options]
        return self._matching(_marked(source, moved, self.marks[moved]), trials, options)

    def completed(self, moves: dict[int, int]) -> np.ndarray | None:
        """A relabelling with these moves, which leaves other components in place where it can."""
        size, source, target = len(self.colours), self.plain.copy(), self.plain.copy()
        source[list(moves)] = target[list(moves.values())] = self.marks[list(moves)]
        rest = [j for j in range(size) if j not in moves]
        if not rest:
            return np.array([moves[j] for j in range(size)])
        options = self.images(source, target, rest[0], range(size))
        for option in sorted(options, key=lambda j: (j != rest[0], j not in moves)):
            if (found := self.completed(moves | {rest[0]: option})) is not None:
                return found
        return None

    def _matching(self, original: np.ndarray, trials: list[np.ndarray], options: list[int]) -> list[int]:
        if not options:
            return []
        values = self._polynomials(np.column_stack([original, *trials]))
        return [j for j, is_same in zip(options, (values[:, 1:] == values[:, :1]).all(0), strict=True) if is_same]

    def _polynomials(self, up: np.ndarray) -> np.ndarray:
        """At the columns of `up`: each structure's reliability, and a sum with one product for each tie."""
        value = np.zeros((self.diagram.children.shape[-1], up.shape[1]), np.int64)
        value[WORKS] = 1
        for children, chance in zip(self.diagram.children[::-1], up[::-1], strict=True):
            value = (chance * value[children[0]] + (_PRIME + 1 - chance) * value[children[1]]) % _PRIME
        total = np.zeros(up.shape[1], np.int64)
        for tie in self.ties:
            product = np.ones_like(total)
            for role, j in tie:
                product = product * ((self.roles[role] + up[j]) % _PRIME) % _PRIME
            total += product
        return np.vstack([value[self.diagram.roots], total % _PRIME])


def _marked(values: np.ndarray, index: int, mark: int) -> np.ndarray:
    values = values.copy()
    values[index] = mark
    return values
