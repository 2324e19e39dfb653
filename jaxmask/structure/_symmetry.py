"""Which components can trade places without changing any of the structures."""

from collections.abc import Sequence

import numpy as np

from ._diagram import WORKS, Diagram

_PRIME = 2**31 - 1


def exchangeable(diagram: Diagram, colours: Sequence[int]) -> list[list[int]]:
    """The groups of components that some relabelling mixes, where only those of one colour may trade labels.

    A relabelling may move several at once, as when two whole branches of a parallel system trade places.
    """
    size = len(colours)
    rng = np.random.default_rng(0)
    plain, marks = rng.integers(2, _PRIME, max(colours) + 1)[list(colours)], rng.integers(2, _PRIME, size)

    def images(source: np.ndarray, target: np.ndarray, moved: int) -> list[int]:
        """Where `moved` can go, given that the components marked so far go where `target` has their marks."""
        options = [j for j in range(size) if colours[j] == colours[moved] and target[j] == plain[j]]
        trials = np.column_stack(
            [_marked(source, moved, marks[moved])] + [_marked(target, j, marks[moved]) for j in options]
        )
        prints = _fingerprint(diagram, trials)
        return [j for j, same in zip(options, (prints[:, 1:] == prints[:, :1]).all(0), strict=True) if same]

    def completes(source: np.ndarray, target: np.ndarray, moved: int, image: int) -> bool:
        source, target = _marked(source, moved, marks[moved]), _marked(target, image, marks[moved])
        rest = [j for j in range(size) if source[j] == plain[j] and colours.count(colours[j]) > 1]
        if not rest:
            return True
        for option in images(source, target, rest[0]):  # noqa: SIM110 (a generator would double the stack depth)
            if completes(source, target, rest[0], option):
                return True
        return False

    def swaps_alone(first: int, second: int) -> bool:
        swapped = marks.copy()
        swapped[[first, second]] = marks[[second, first]]
        prints = _fingerprint(diagram, np.column_stack([marks, swapped]))
        return bool((prints[:, 0] == prints[:, 1]).all())

    groups: list[list[int]] = []
    for j in range(size):
        if colours.count(colours[j]) == 1:
            continue
        options = images(plain, plain, j)
        candidates = [group for group in groups if group[0] in options]
        home = next((group for group in candidates if swaps_alone(j, group[-1])), None) or next(
            (group for group in candidates if completes(plain, plain, j, group[0])), None
        )
        if home is None:
            groups.append([j])
        else:
            home.append(j)
    return [group for group in groups if len(group) > 1]


def _marked(values: np.ndarray, index: int, mark: int) -> np.ndarray:
    values = values.copy()
    values[index] = mark
    return values


def _fingerprint(diagram: Diagram, up: np.ndarray) -> np.ndarray:
    """Each structure's reliability polynomial at the columns of `up`, modulo a prime so that equality is exact."""
    value = np.zeros((diagram.children.shape[-1], up.shape[1]), np.int64)
    value[WORKS] = 1
    for children, chance in zip(diagram.children[::-1], up[::-1], strict=True):
        value = (chance * value[children[0]] + (_PRIME + 1 - chance) * value[children[1]]) % _PRIME
    return value[diagram.roots]
