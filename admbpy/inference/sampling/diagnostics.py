"""Whether chains have mixed: R-hat and effective sizes (Vehtari and others 2021), and what to say of them."""

from collections.abc import Sequence

import numpy as np

from admbpy.arrays import Floats

MOST_R_HAT = 1.01
LEAST_EFFECTIVE_SIZE = 400
_LEAST_DRAWS = 8
_MOST_NAMED = 10
MOST_DIVERGENT = 0.01  # a share of iterations


def measure(draws: Floats) -> Floats:
    """From (chains, draws, quantities), a row for each quantity: R-hat, bulk and tail effective size."""
    result = np.full((draws.shape[2], 3), np.nan)
    if draws.shape[1] < _LEAST_DRAWS:
        return result
    from arviz_stats.base import array_stats

    draws = np.moveaxis(draws, 2, 0)
    with np.errstate(all="ignore"):
        usable = np.isfinite(draws).all(axis=(1, 2)) & (np.ptp(draws, axis=(1, 2)) > 0)
        if not usable.any():
            return result
        draws, half = draws[usable], draws.shape[2] // 2
        # R-hat needs two chains, so a lone chain's halves stand in for them.
        compared = draws if draws.shape[1] > 1 else draws[:, 0, : 2 * half].reshape(len(draws), 2, half)
        result[usable, 0] = array_stats.rhat(compared, method="rank")
        result[usable, 1] = array_stats.ess(draws, method="bulk")
        result[usable, 2] = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    return result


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
