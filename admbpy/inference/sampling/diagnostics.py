"""Whether chains have mixed: R-hat and effective sizes (Vehtari and others 2021), and what to say of them."""

import functools
import statistics
from collections.abc import Sequence

import numpy as np

from admbpy.arrays import Floats

MOST_R_HAT = 1.01
LEAST_EFFECTIVE_SIZE = 400
_LEAST_DRAWS = 8
_MOST_NAMED = 10
_AT_ONCE = 500_000  # numbers
MOST_DIVERGENT = 0.01  # a share of iterations


def measure(draws: Floats) -> Floats:
    """From (chains, draws, quantities), a row for each quantity: R-hat, bulk and tail effective size."""
    result = np.full((draws.shape[2], 3), np.nan)
    if draws.shape[1] < _LEAST_DRAWS:
        return result
    draws = np.moveaxis(draws, 2, 0)
    with np.errstate(all="ignore"):
        usable = np.flatnonzero(np.isfinite(draws).all(axis=(1, 2)) & (np.ptp(draws, axis=(1, 2)) > 0))
        for some in np.array_split(usable, 1 + draws.size // _AT_ONCE) if len(usable) else ():
            chains = draws[some]
            # R-hat needs two chains, so a lone chain's halves stand in for them.
            compared = _halves(
                chains if chains.shape[1] > 1 else _halves(chains[:, :, : chains.shape[2] // 2 * 2])
            )
            folded = np.abs(compared - np.median(compared, axis=(1, 2), keepdims=True))
            tails = [chains <= np.quantile(chains, p, axis=(1, 2), keepdims=True) for p in (0.05, 0.95)]
            result[some, 0] = np.fmax(_r_hat(_normal_scores(compared)), _r_hat(_normal_scores(folded)))
            result[some, 1] = _effective_size(_normal_scores(_halves(chains)))
            result[some, 2] = np.minimum(*(_effective_size(_halves(below.astype(float))) for below in tails))
    return result


# ArviZ has these too, but takes longer to import than most chains take to run.
def _halves(chains: Floats) -> Floats:
    half = chains.shape[2] // 2
    return np.concatenate([chains[:, :, :half], chains[:, :, -half:]], axis=1)


def _normal_scores(chains: Floats) -> Floats:
    """Each draw's rank among all, with ties sharing their mean, as a normal deviate."""
    draws = chains.reshape(len(chains), -1)
    order, n = np.argsort(draws, axis=1), draws.shape[1]
    rises, places = np.diff(np.take_along_axis(draws, order, axis=1), axis=1) > 0, np.arange(n)
    first = np.maximum.accumulate(np.pad(rises, ((0, 0), (1, 0))) * places, axis=1)
    last = n - 1 - np.maximum.accumulate(np.pad(rises[:, ::-1], ((0, 0), (1, 0))) * places, axis=1)[:, ::-1]
    scores = np.empty_like(draws)
    np.put_along_axis(scores, order, _scores_of_half_ranks(n)[first + last], axis=1)
    return scores.reshape(chains.shape)


@functools.lru_cache(maxsize=4)
def _scores_of_half_ranks(n: int) -> Floats:
    shares = (np.arange(2 * n - 1) / 2 + 5 / 8) / (n + 1 / 4)
    return np.array(list(map(statistics.NormalDist().inv_cdf, shares.tolist())))


def _r_hat(chains: Floats) -> Floats:
    n = chains.shape[2]
    between, within = chains.mean(axis=2).var(axis=1, ddof=1), chains.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + (n - 1) / n)


def _effective_size(chains: Floats) -> Floats:
    """The autocorrelations are summed in pairs while those stay positive, and made to fall (Geyer 1992)."""
    n, total, rows = chains.shape[2], chains[0].size if len(chains) else 1, np.arange(len(chains))
    means = chains.mean(axis=2, keepdims=True)
    power = np.abs(np.fft.rfft(chains - means, 2 ** (2 * n).bit_length())) ** 2
    covariances = np.fft.irfft(power.mean(axis=1))[:, :n] / n
    variance = covariances[:, :1] + means.var(axis=1, ddof=1)
    correlations = 1 - (covariances[:, :1] * n / (n - 1) - covariances) / variance
    correlations[:, 0] = 1.0
    pairs = (correlations[:, : n - 1 : 2] + correlations[:, 1::2])[:, : (n - 1) // 2]
    last = np.minimum(np.logical_and.accumulate(pairs > 0, axis=1).sum(axis=1), pairs.shape[1] - 1)
    kept = np.minimum.accumulate(pairs, axis=1) * (np.arange(pairs.shape[1]) < last[:, None])
    end = correlations[rows, 2 * last]
    time = 2 * kept.sum(axis=1) - 1 + np.where((end > 0) | (pairs[rows, last] >= 0), end, 0.0)
    return np.where(variance[:, 0] > 0, total / np.maximum(time, 1 / np.log10(total)), total)


def mixing_warnings(labels: Sequence[str], draws: Floats, measures: Floats) -> list[str]:
    if draws.shape[1] < _LEAST_DRAWS:
        return [f"too few draws after warm-up ({draws.shape[1]}) to show whether the chain has mixed"]
    moves = np.ptp(draws, axis=(0, 1)) > 0  # a dev vector of one element is always 0
    if not moves.any():
        return ["the chain has not mixed: it never moved"]
    r_hat, bulk, tail = measures.T
    poor = np.flatnonzero(moves & ~((r_hat < MOST_R_HAT) & (np.minimum(bulk, tail) >= LEAST_EFFECTIVE_SIZE)))
    if not len(poor):
        return []
    poor = poor[np.argsort(bulk[poor], kind="stable")]
    named = ", ".join(
        f"{labels[i]} (R-hat {r_hat[i]:.3f}, {min(bulk[i], tail[i]):.0f} effective)"
        for i in poor[:_MOST_NAMED]
    )
    rest = f", and {len(poor) - _MOST_NAMED} more" if len(poor) > _MOST_NAMED else ""
    return [
        f"{len(poor)} of {len(labels)} parameters {'has' if len(poor) == 1 else 'have'} not mixed: {named}{rest}. "
        f"Do not rely on the draws until R-hat is under {MOST_R_HAT} and {LEAST_EFFECTIVE_SIZE} are effective"
    ]


def divergence_warning(divergences: int, transitions: int) -> str:
    count = f"{divergences:,} iteration{'s' * (divergences != 1)} after warm-up diverged"
    if divergences > MOST_DIVERGENT * transitions:
        return (
            f"{count}, which is {divergences / transitions:.0%} of them. The chains cannot enter part of the "
            "posterior, so DO NOT RELY on their means or intervals. Run again with an adapt_delta of 0.99, and if "
            "as many diverge then, write the model in other parameters"
        )
    return (
        f"{count}. Part of the posterior may have been missed, as at a narrow neck, although a steep penalty "
        "also causes a few: see whether an adapt_delta of 0.99 changes the results"
    )
