"""Running chains side by side."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats, Longs

DEFAULT_SEED = 36519  # ADMB's
MAX_CHAINS = 1_000
_IN_STEP = 16  # this many chains run together even on fewer cores, so that an interruption finds them level
BATCH_SECONDS = 0.25  # about how often a chain hands over its draws


@dataclass(frozen=True)
class Batch:
    """The draws of a stretch of one chain."""

    done: int  # iterations so far
    iterations: Longs  # of each draw, from 0
    points: Floats
    energies: Floats
    statistics: Floats  # a row for each draw, of what the sampler has to say

    def every(self, stride: int, first: int = 0) -> "Batch":
        """The draws of iteration `first` and later whose number is a multiple of `stride`."""
        kept = (self.iterations >= first) & (self.iterations % stride == 0)
        return Batch(
            self.done, self.iterations[kept], self.points[kept], self.energies[kept], self.statistics[kept]
        )


@contextlib.contextmanager
def progress_bar(
    total: int, wanted: bool = True, what: str = "Sampling", unit: str = " iterations"
) -> Iterator[Callable[[int], object]]:
    """Yields a function to call with each number of iterations done. Only a terminal is shown the bar."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=what, unit=unit, unit_scale=True, leave=False) as bar:
        yield bar.update


def generator_for(seed: int, chain: int, *more: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, chain, *more]))


def run_side_by_side(
    chains: Sequence[Iterator[Batch]], receive: Callable[[int, Batch], bool], workers: int | None = None
) -> None:
    """Pass each batch and its chain's index to `receive`, one call at a time; it returns false to end that chain.

    Threads are enough, as the samplers' loops hold no Python lock. If one fails, the rest end after their batch.
    """
    turn, stopped = threading.Lock(), threading.Event()
    running = [threading.Lock() for _ in chains]

    def run(index: int) -> None:
        with running[index]:
            while not stopped.is_set() and (batch := next(chains[index], None)):
                with turn:
                    if not receive(index, batch):
                        return

    if len(chains) == 1 or workers == 1:
        for index in range(len(chains)):
            run(index)
        return
    import joblib

    try:
        parallel = joblib.Parallel(
            min(workers or max(joblib.cpu_count(), _IN_STEP), len(chains)), backend="threading"
        )
        parallel(joblib.delayed(run)(index) for index in range(len(chains)))
    finally:
        stopped.set()
        for lock in running:  # joblib does not wait for its threads
            with lock:
                pass
