"""The class that holds a template's variables and code."""

import functools
import keyword
from collections.abc import Callable, Sequence
from typing import Any

OBJECTIVE_SECTIONS = ("PROCEDURE_SECTION", "PRIORS_SECTION", "LIKELIHOOD_SECTION")
AT_EXIT = "AT_EXIT_SECTION"  # the destructors of global and static objects
OWN_MCEVAL = "MCEVAL_SECTION"  # the template's replacement for function_minimizer::mcmc_eval
_OWN_NAMES = {"admb", "convergence_criteria", "maximum_function_evaluations", "refuses_mceval", "own_flags"}


class Program:
    """A translation extends this, with a method for each section and function, and its variables on `self`."""

    convergence_criteria: Sequence[float] = ()
    maximum_function_evaluations: Sequence[float] = ()
    own_flags: Sequence[str] = ()  # those that it gives to option_match
    refuses_mceval = ""  # the reason, in a translation saved without its own mcmc_eval
    prior_function_value = likelihood_function_value = 0.0

    def __init__(self, admb: Any) -> None:
        self.admb = admb


def attribute_name(name: str) -> str:
    """The attribute for a template's name: the same, with `_` after it if Python or this class has a claim."""
    if name.startswith("__") or name[0].isdigit():
        return f"v{name}"
    stem = name.rstrip("_")
    return f"{name}_" if keyword.iskeyword(stem) or stem in _OWN_NAMES or stem.endswith("_SECTION") else name


def separable(function: Callable[..., Any]) -> Callable[..., Any]:
    """A SEPARABLE_FUNCTION is an ordinary one, since the recording shows which effects are independent."""

    @functools.wraps(function)
    def call(program: Program, *arguments: Any) -> Any:
        admb = program.admb
        if admb.weights is None:
            return function(program, *arguments)
        if not admb.separable_depth:
            admb.weigh(arguments)
        admb.separable_depth += 1
        result = function(program, *arguments)
        admb.separable_depth -= 1
        return result

    return call
