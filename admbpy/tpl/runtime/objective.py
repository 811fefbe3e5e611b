"""One evaluation of a template, as ADMB's `pre_userfunction` makes it."""

from collections.abc import Callable, Sequence
from typing import Any

from admbpy.tpl.runtime.algebra import normal_prior_term
from admbpy.tpl.runtime.arrays import Array


def objective_of(
    name: str, sections: Sequence[Callable[[Any], Any]], normal_priors: Sequence[tuple[str, str, str]]
) -> Callable[[Any], Any]:
    """Each prior is named by the method that computes its covariance, by that, and by its effects."""

    def objective(program: Any) -> Any:
        setattr(program, name, 0.0)
        for section in sections:
            section(program)
        for method, covariance, effects in normal_priors:
            unfilled = getattr(program, covariance)
            getattr(program, method)()
            term = normal_prior_term(getattr(program, covariance), getattr(program, effects))
            setattr(program, name, getattr(program, name) + term)
            # A matrix that outlived the evaluation would be new state each time, and rule out a replay.
            setattr(program, covariance, unfilled)
        return getattr(program, name)

    return objective


def numbers_of(names: Sequence[str]) -> Callable[[Any], list[Any]]:
    """Those of some of the template's variables, end to end."""

    def numbers(program: Any) -> list[Any]:
        return [x for name in names for x in numbers_in(getattr(program, name))]

    return numbers


def numbers_in(variable: Any) -> list[Any]:
    return variable.flat() if type(variable) is Array else [variable]
