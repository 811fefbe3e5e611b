"""The `fill` methods of ADMB's arrays."""

import bisect
import itertools
from collections.abc import Callable
from typing import Any

from admbpy.tpl.runtime.failures import Failure, Refusal
from admbpy.tpl.runtime.language import integer
from admbpy.tpl.runtime.random_numbers import generator_for, randn, randnegbinomial, randpoisson, randu


class Fills:
    """Mixed into `Array`."""

    __slots__ = ()

    @staticmethod
    def numbers_in(text: str) -> list[float]:
        if "{" not in text:
            raise Refusal("filling an array from a file's name is not supported; read it with an ifstream")
        try:
            return [float(word) for word in text.translate(dict.fromkeys(map(ord, "{},"), " ")).split()]
        except ValueError:
            raise Failure(f"{text[:60]!r} is not a list of numbers") from None

    def _fill_with(self: Any, draw: Callable[[], Any]) -> None:
        is_whole = type(self.zero) is int
        self.put_flat([integer(draw()) if is_whole else draw() for _ in range(self.size_count())])

    def fill(self: Any, text: str) -> None:
        numbers = self.numbers_in(text)
        if len(numbers) != self.size_count():
            raise Failure(f"{{}} has {self.size_count()} elements, and the text {len(numbers)} numbers")
        self._fill_with(iter(numbers).__next__)

    def fill_seqadd(self: Any, first: Any, step: Any) -> None:
        first, step = (integer(x) if type(self.zero) is int else x + 0.0 for x in (first, step))
        self._fill_with(itertools.accumulate(itertools.repeat(step), initial=first).__next__)

    def rowfill(self: Any, index: int, values: Any) -> None:
        self[index] = values.map(lambda x: x + self.zero)

    def colfill(self: Any, index: int, values: Any) -> None:
        for row, value in zip(self, self.matched(values), strict=True):
            row[index] = value + self.zero

    def rowfill_seqadd(self: Any, index: int, first: Any, step: Any) -> None:
        self[index].fill_seqadd(first, step)

    def colfill_seqadd(self: Any, index: int, first: Any, step: Any) -> None:
        for row in self:
            row[index], first = first + self.zero, first + step

    def fill_randu(self, source: Any) -> None:
        generator = generator_for(source)
        self._fill_with(lambda: randu(generator))

    def fill_randn(self, source: Any) -> None:
        generator = generator_for(source)
        self._fill_with(lambda: randn(generator))

    def fill_randbi(self, probability: Any, generator: Any) -> None:
        self._fill_with(lambda: 1.0 if randu(generator) <= probability else 0.0)

    def fill_randpoisson(self, mean: Any, generator: Any) -> None:
        self._fill_with(lambda: randpoisson(mean, generator))

    def fill_randnegbinomial(self, mean: Any, dispersion: Any, generator: Any) -> None:
        self._fill_with(lambda: randnegbinomial(mean, dispersion, generator))

    def fill_multinomial(self, source: Any, weights: Any) -> None:
        """Each element becomes an index of `weights`."""
        generator, total = generator_for(source), sum(weights)
        edges = list(itertools.accumulate(weight / total for weight in weights))[:-1]
        self._fill_with(lambda: float(weights.low + bisect.bisect_left(edges, randu(generator))))
