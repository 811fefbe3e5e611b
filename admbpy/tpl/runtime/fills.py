"""The `fill` methods of ADMB's arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.failures import Failure, Refusal
from admbpy.tpl.runtime.language import integer
from admbpy.tpl.runtime.random_numbers import (
    Generator,
    generator_for,
    randcau,
    randn,
    randnegbinomial,
    randpoisson,
    randu,
)

_IN_BULK = 2_000  # draws, from which NumPy is the quicker


class Fills:
    """Mixed into `Array`. A `source` is a generator, or the `long` seed of ADMB's older one."""

    __slots__ = ()

    @staticmethod
    def numbers_in(text: str) -> list[float]:
        if "{" not in text:
            raise Refusal("filling an array from a file's name is not supported; read it with an ifstream")
        try:
            return [float(word) for word in text.translate(dict.fromkeys(map(ord, "{},"), " ")).split()]
        except ValueError:
            raise Failure(f"{text[:60]!r} is not a list of numbers") from None

    def _put_numbers(self: Any, numbers: list[Any]) -> None:
        self.put_flat([integer(x) for x in numbers] if type(self.zero) is int else numbers)

    def _fill_with(self: Any, draw: Callable[[], Any]) -> None:
        self._put_numbers([draw() for _ in range(self.size_count())])

    def _step(self: Any, x: Any) -> Any:
        return integer(x) if type(self.zero) is int else x + 0.0

    def fill(self: Any, text: str) -> None:
        numbers = self.numbers_in(text)
        if len(numbers) != self.size_count():
            raise Failure(f"{{}} has {self.size_count()} elements, and the text {len(numbers)} numbers")
        self._put_numbers(numbers)

    def fill_seqadd(self: Any, first: Any, step: Any) -> None:
        numbers, step = [self._step(first)] * self.size_count(), self._step(step)
        for i in range(1, len(numbers)):
            numbers[i] = numbers[i - 1] + step
        self.put_flat(numbers)

    def rowfill(self: Any, index: int, values: Any) -> None:
        self[index] = values.map(lambda x: x + self.zero)

    def colfill(self: Any, index: int, values: Any) -> None:
        for row, value in zip(self, self.matched(values), strict=True):
            row[index] = value + self.zero

    def rowfill_seqadd(self: Any, index: int, first: Any, step: Any) -> None:
        self[index].fill_seqadd(first, step)

    def colfill_seqadd(self: Any, index: int, first: Any, step: Any) -> None:
        value = self._step(first)
        for row in self:
            row[index] = value
            value = value + self._step(step)

    def fill_randu(self, source: Any) -> None:
        generator = generator_for(source)
        self._fill_with(lambda: randu(generator))

    def fill_randn(self, source: Any) -> None:
        generator = generator_for(source)
        self._fill_with(lambda: randn(generator))

    def rowfill_randu(self: Any, index: int, source: Any) -> None:
        self[index].fill_randu(source)

    def rowfill_randn(self: Any, index: int, source: Any) -> None:
        self[index].fill_randn(source)

    def colfill_randu(self: Any, index: int, source: Any) -> None:
        generator = generator_for(source)
        for row in self:
            row[index] = randu(generator)

    def colfill_randn(self: Any, index: int, source: Any) -> None:
        generator = generator_for(source)
        for row in self:
            row[index] = randn(generator)

    def fill_randcau(self, generator: Any) -> None:
        self._fill_with(lambda: randcau(generator))

    def fill_randbi(self, probability: Any, source: Any) -> None:
        if probability < 0 or probability > 1:
            raise Failure("fill_randbi needs a probability between 0 and 1")
        generator = generator_for(source)
        self._fill_with(lambda: 1.0 if randu(generator) <= probability else 0.0)

    def fill_randbi_from_seed(self, seed: int, probability: Any) -> None:
        self.fill_randbi(probability, seed)

    def fill_randpoisson(self, mean: Any, generator: Any) -> None:
        self._fill_with(lambda: randpoisson(mean, generator))

    def fill_randnegbinomial(self, mean: Any, dispersion: Any, generator: Any) -> None:
        self._fill_with(lambda: randnegbinomial(mean, dispersion, generator))

    def fill_multinomial(self: Any, source: Any, weights: Any) -> None:
        """Each element becomes an index of `weights`."""
        generator, total = generator_for(source), sum(weights)
        edges = (weights / total).items()
        for i in range(1, len(edges)):
            edges[i] = edges[i - 1] + edges[i]
        if type(generator) is Generator and self.size_count() >= _IN_BULK:
            classes = np.searchsorted(
                [fn.fix(edge) for edge in edges[:-1]], generator.many(self.size_count())
            )
            self.put_flat((weights.low + classes).astype(type(self.zero)).tolist())
        else:
            self._fill_with(lambda: float(weights.low + _class_of(randu(generator), edges)))


def _class_of(draw: float, edges: list[Any]) -> int:
    """The first whose upper edge the draw does not pass, or else the last."""
    first, last = 0, len(edges) - 1
    while first < last:
        middle = (first + last) >> 1
        if draw > edges[middle]:
            first = middle + 1
        else:
            last = middle
    return first
