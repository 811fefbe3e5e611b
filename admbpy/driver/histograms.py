"""The histograms of a chain's sdreport quantities, for its .hst file."""

import math

import numpy as np

from admbpy.arrays import Floats
from admbpy.files.hst import HstFile
from admbpy.inference.sampling.chains import Batch
from admbpy.inference.sampling.target import Target
from admbpy.inference.sampling.thinning import Thinned
from admbpy.model.parameters import element_labels

_MOST_DRAWS = 10_000
_MOST_NUMBERS = 4_000_000  # a model with many sdreport quantities keeps fewer draws
_BIN_WIDTH = 400 / 1601  # in SDs, as in ADMB
_BINS = np.arange(-800, 801)


class Histograms:
    """From evenly spaced iterations. A continued chain adds to the `earlier` histograms, in their bins."""

    def __init__(self, target: Target, wanted: bool, iterations: int, earlier: HstFile | None) -> None:
        self.names = [
            name
            for q in (target.quantities if wanted else ())
            for name in element_labels(q.name, [range(1, len(q.values) + 1)] if q.axes else [])
        ]
        self._target = target
        self._earlier = earlier if earlier and len(earlier.histograms) == len(self.names) else None
        most = min(_MOST_DRAWS, max(_MOST_NUMBERS // (len(self.names) + 1), 1_000))
        self.kept = Thinned(len(self.names), math.ceil(iterations / most), most=most)

    def take(self, batch: Batch) -> None:
        kept = self.kept.wanted(batch)
        self.kept.add(kept, *([self._target.derived(kept.points)] if self.names else []))

    def file(self, done: int, scale: float, state: Floats, seed: int) -> HstFile:
        rows, earlier = self.kept.rows, self._earlier
        means, sd, widths = (earlier.means, earlier.sd, earlier.bin_widths) if earlier else _bins_for(rows)
        total, histograms, ends = done + (earlier.iterations if earlier else 0), {}, []
        older = list(earlier.histograms.values()) if earlier else []
        for i, name in enumerate(self.names):
            density = _counted((rows[:, i] - means[i]) / widths[i]) * (done / total / len(rows) / widths[i])
            if earlier:
                density += _counted(
                    earlier.first_bins[i] + np.arange(len(older[i])), older[i][:, 1] * (1 - done / total)
                )
            filled = np.flatnonzero(density if density.any() else _BINS == 0)
            shown = slice(filled[0] - 1, filled[-1] + 2)  # an empty bin at each end, as in ADMB
            histograms[name] = np.column_stack([means[i] + _BINS * widths[i], density])[shown]
            ends.append(_BINS[shown][[0, -1]])
        first, last = np.reshape(ends, (-1, 2)).T.astype(float)
        return HstFile(total, scale, widths, means, sd, first, last, state, seed, histograms)


def _bins_for(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's mean, SD and width of bin."""
    columns = [column[np.isfinite(column)] for column in rows.T]
    means, sd = np.reshape([(c.mean(), c.std()) if len(c) else (0.0, 0.0) for c in columns], (-1, 2)).T
    return means, sd, _BIN_WIDTH * np.where(sd > 1e-14 * np.abs(means), sd, 1e-4 * (np.abs(means) + 1e-4))


def _counted(places: Floats, weights: Floats | None = None) -> Floats:
    """How many fall nearest to each of the bins. The two outermost stay empty."""
    inside = np.abs(places) < _BINS[-1] - 0.5
    bins = np.rint(places[inside]).astype(int) - _BINS[0]
    return np.bincount(bins, None if weights is None else weights[inside], len(_BINS)).astype(float)
