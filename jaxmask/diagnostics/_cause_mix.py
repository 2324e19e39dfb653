"""The mix of causes in a group of masked failures: its most likely value, and how well the reported sets fix it.

`sets` are [set, cause] flags. `counts` are the failures that report each, as [group, set]; they need not be whole.
"""

import numpy as np

_LEAST_PRIOR = 1e-11  # as a share of the failures. It only keeps the search inside the simplex
_MOST_STEPS = 200
_NONE = 1e-8  # a share that only the least prior keeps above 0


def likeliest_mix(sets: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """By [group, cause]. Where several mixes are equally likely, it is the one in their middle."""
    if _are_known(sets):
        return counts @ sets / counts.sum(1, keepdims=True)
    return _maximum(sets, counts / counts.sum(1, keepdims=True), np.zeros((len(counts), 1)))


def shared_out(sets: np.ndarray, mix: np.ndarray) -> np.ndarray:
    """Each cause's part of a failure that reports each set, as [set, cause], under one mix."""
    parts = sets * mix
    parts[parts < _NONE * parts.sum(1, keepdims=True)] = 0
    return parts / parts.sum(1, keepdims=True)


def confounded(sets: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Flags [group, cause, cause]: those that can trade failures without changing the chance of any reported set.

    Each cause counts as confounded with itself. The total of those that are confounded is fixed by the data.
    """
    is_seen, itself = counts > 0, np.eye(sets.shape[1], dtype=bool)
    if _are_known(sets):
        return np.broadcast_to(itself, (len(counts), *itself.shape))
    # A trade keeps the total of each set and of all causes, and gives nothing to a cause that is in no set.
    is_absent = ~(is_seen @ sets)
    values, vectors = np.linalg.eigh(_outer_sum(sets, is_seen.astype(float)) + 1 + itself * is_absent[:, None])
    trades = vectors * (values < 1e-12 * values[:, -1:])[:, None]
    linked = itself | (np.abs(trades @ trades.mT) > 1e-6)
    for _ in range(len(itself).bit_length()):  # each pass doubles the length of the chains that are followed
        linked = linked.astype(float) @ linked > 0
    return linked


def worth_in_known_failures(sets: np.ndarray, counts: np.ndarray, together: np.ndarray) -> np.ndarray:
    """By [group, cause], how many failures of known cause would fix the total of those `together` with it as well.

    A share of 0 has no variance to go by, so this is taken with one more failure, spread evenly over the causes.
    """
    failures, causes = counts.sum(1, keepdims=True), sets.shape[1]
    if _are_known(sets):
        return np.repeat(failures, causes, 1)
    shares, prior = counts / (failures + 1), np.maximum(1 / causes / (failures + 1), _LEAST_PRIOR)
    mix = _maximum(sets, shares, prior)
    information = _curvature(sets, shares / (mix @ sets.T) ** 2, prior / mix**2)
    total = np.sum(together * mix[:, None], -1)
    # The second term takes away the variance of the sum of the mix, which the search leaves free.
    variance = np.sum(together * np.linalg.solve(information, together.astype(float)), 1) - total**2
    efficiency = np.divide(total * (1 - total), variance, np.ones_like(total), where=~together.all(-1) & (variance > 0))
    return np.clip(efficiency * (failures + 1) - 1, np.minimum(failures, 1), failures)


def _maximum(sets: np.ndarray, shares: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Of sum(shares log(sets mix)) + prior sum(log mix) - sum(mix), by a primal-dual interior-point method.

    The last term makes the mix add up to 1 if the shares and priors do. EM would crawl under heavy masking.
    """
    flags, prior = sets.astype(float), np.maximum(prior, _LEAST_PRIOR)
    mix = np.full((len(shares), sets.shape[1]), 1 / sets.shape[1])
    slack = np.ones_like(mix)
    for _ in range(_MOST_STEPS):
        chances = mix @ flags.T
        slope = (shares / chances) @ flags - 1
        if max(np.abs(slope + slack).max(), np.abs(mix * slack - prior).max() * 100) < 1e-9:
            return mix / mix.sum(1, keepdims=True)
        barrier = np.maximum(0.1 * np.mean(mix * slack, 1, keepdims=True), prior)
        curvature = _curvature(flags, shares / chances**2, slack / mix)
        move = np.linalg.solve(curvature, (slope + barrier / mix)[..., None])[..., 0]
        slack_move = (barrier - slack * move) / mix - slack
        mix, slack = _moved(mix, move), _moved(slack, slack_move)
    raise ArithmeticError("the search for the mix of causes did not converge.")


def _moved(values: np.ndarray, move: np.ndarray) -> np.ndarray:
    """As far as keeps a twentieth of each value."""
    return values + move / np.maximum(np.max(-move / values, 1, keepdims=True) / 0.95, 1)


def _curvature(sets: np.ndarray, by_set: np.ndarray, by_cause: np.ndarray) -> np.ndarray:
    return _outer_sum(sets, by_set) + np.eye(sets.shape[1]) * by_cause[:, None]


def _outer_sum(sets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (sets.T * weights[:, None]) @ sets


def _are_known(sets: np.ndarray) -> bool:
    return bool((sets.sum(1) == 1).all())
