"""One evaluation of a template's objective, on plain numbers or under a recording."""

import math
import operator
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from admbpy.errors import AdmbWarning, InputError
from admbpy.model.parameters import Values
from admbpy.tape import functions as fn
from admbpy.tape.scalar import Scalar
from admbpy.tpl.runtime import state
from admbpy.tpl.runtime.admb import Admb
from admbpy.tpl.runtime.algebra import Spline, normal_prior_term
from admbpy.tpl.runtime.failures import Exit, Failure, Refusal
from admbpy.tpl.runtime.language import mode
from admbpy.tpl.runtime.program import OBJECTIVE_SECTIONS, attribute_name

_MOST_CATCHING_UP = 10


@contextmanager
def muted() -> Iterator[None]:
    before, mode.muted = mode.muted, True
    try:
        yield
    finally:
        mode.muted = before


def _same(a: float, b: float) -> bool:
    return a == b or math.isclose(a, b, rel_tol=1e-10, abs_tol=1e-8) or (a != a and b != b)


def _agree(a: Any, b: Any) -> bool:
    first, second = state.numbers(a), state.numbers(b)
    return (
        first == second or not isinstance(first[0] if first else 0.0, float) or all(map(_same, first, second))
    )


def _was_written(before: Any, after: Any) -> bool:
    return not all(map(operator.is_, state.numbers(before), state.numbers(after)))


def _lags(before: Any, after: Any, later: Any) -> bool:
    """Whether an element that the evaluation wrote came out otherwise from the disturbed state."""
    if not state.differs(after, later):
        return False
    triples = zip(state.numbers(before), state.numbers(after), state.numbers(later), strict=False)
    return any(new is not old and not _same(new, other) for old, new, other in triples)


class Evaluator:
    def __init__(self, admb: Admb) -> None:
        self.admb = admb
        self.merging = True
        self.restarted: state.State = {}  # sums that the template never resets, and their first values
        self.remembered: set[str] = set()  # other variables that carry something into the next evaluation
        self.lagging: set[str] = set()  # the results, if any depends on the last evaluation
        self.before_sd: state.State | None = None
        self.recorded_phase: int | None = None
        self.overflowed = False

    @property
    def variables(self) -> state.State:
        return vars(self.admb.program)

    def start_phase(self) -> None:
        state.convert(self.variables, state.unmarked)
        self.remembered, self.lagging, self.recorded_phase, self.overflowed = set(), set(), None, False
        self.before_sd = None

    def plain(self, p: Values) -> Any:
        run = self.admb.run
        assert run is not None
        if run.sd_phase:
            self.before_sd = state.cloned(self.variables)
        elif self.lagging and not run.mceval_phase:
            self._catch_up(p)
        self.admb.load(p)
        return self._procedure()

    def _catch_up(self, p: Values) -> None:
        """ADMB's last evaluations are all at the estimate, so what lags behind by one has caught up there."""
        moved: list[str] = []
        for count in range(_MOST_CATCHING_UP):
            before = state.cloned({name: self.variables[name] for name in self.lagging})
            self.admb.load(p)
            with muted():
                self._procedure()
            moving = [name for name, value in before.items() if not _agree(value, self.variables[name])]
            if not moving:
                break
            moved += moving if count else []
        if reported := [name for name in self.admb.derived if attribute_name(name) in moved]:
            message = (
                f"the sdreport variable {reported[0]} depends on something that the template uses before it sets "
                "it. As in ADMB, that keeps its value from the evaluation before, and the SD ignores it"
            )
            warnings.warn(message, AdmbWarning, stacklevel=1)

    def _procedure(self) -> Any:
        admb, program = self.admb, self.admb.program
        admb.separable_calls = admb.separable_depth = 0
        self.variables.update(state.cloned(self.restarted))
        setattr(program, admb.objective, 0.0)
        for section in OBJECTIVE_SECTIONS:
            getattr(program, section, lambda: None)()
        for name, effects in admb.normal_priors.items():
            getattr(program, f"evaluate_{name}")()
            self.variables[admb.objective] += normal_prior_term(admb.variable(name), admb.variable(effects))
        return self.variables[admb.objective]

    def differentiable(self, p: Values) -> tuple[Any, dict[str, list[Any]]]:
        """The objective and the sdreport variables. Whatever else the template keeps becomes plain again."""
        admb = self.admb
        assert admb.run is not None
        # The derivatives of the sdreport variables repeat the evaluation that gave their values.
        repeated = self.before_sd if admb.run.sd_phase else None
        self.variables.update(state.cloned(repeated or {}))
        before, parameters = repeated or state.cloned(self.variables), admb.load(p)
        try:
            with muted() if repeated else nullcontext():
                objective = self._attempt(p, before)
            derived = {name: state.numbers(admb.variable(name)) for name in admb.derived}
        finally:
            computed = state.convert(self.variables, state.settled)
        is_recorded = any(type(x) is Scalar for x in parameters)
        is_first, self.recorded_phase = self.recorded_phase != admb.run.phase, admb.run.phase
        if (is_recorded or is_first) and not admb.run.sd_phase and math.isfinite(fn.value_of(objective)):
            if not self.remembered:
                self._look_for_memory(
                    before, computed, [fn.value_of(x) for x in parameters], fn.value_of(objective)
                )
            for x in parameters if self.remembered else ():
                fn.fix(x)  # the recording then holds at this point alone
        return objective, derived

    def _attempt(self, p: Values, before: state.State) -> Any:
        mode.merging, mode.has_merged, mode.overflowed = self.merging, False, self.overflowed
        try:
            try:
                return self._procedure()
            except Failure as failure:
                if not mode.has_merged or isinstance(failure, Exit | Refusal):
                    raise
            # The fault may lie on a side of a branch that was recorded but not taken.
            self.variables.update(state.cloned(before))
            self.admb.load(p)
            mode.merging = False
            objective = self._procedure()
            self.merging = False
            return objective
        except Failure as failure:
            run = self.admb.run
            if (
                isinstance(failure, Refusal)
                or run is None
                or self.recorded_phase != run.phase
                or run.sd_phase
            ):
                raise
            self.variables.update(state.cloned(before))
            cause = str(failure).replace("{}", "an array")
            warnings.warn(f"at a trial step, {cause}; the search tries elsewhere", AdmbWarning, stacklevel=1)
            return math.nan
        finally:
            self.overflowed = mode.overflowed

    def _rerun(self, variables: state.State, parameters: list[float]) -> float:
        """The objective from another state, which is changed in place. The template's own is left alone."""
        program = self.admb.program
        own, program.__dict__ = vars(program), variables
        try:
            with muted(), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.admb.load_flat(parameters)
                return float(self._procedure())
        except (Failure, InputError, ArithmeticError):
            return math.nan
        finally:
            program.__dict__ = own

    def _look_for_memory(
        self, before: state.State, computed: set[str], parameters: list[float], objective: float
    ) -> None:
        after = self.variables
        own = {"admb", self.admb.objective, *map(attribute_name, self.admb.blocks), *self.restarted}
        names = [
            n for n in after if n not in own and (n in computed or state.differs(before.get(n), after[n]))
        ]
        later = state.as_if_later(before, after, names) if names else after
        if not names or _same(objective, self._rerun(later, parameters)):
            results = {n for n in computed - own if not isinstance(after[n], Spline)}
            copies = {n for n in after.keys() - own - set(names) if state.differs(after[n], later[n])}
            if copies or any(_lags(before.get(name), after[name], later[name]) for name in results):
                self.lagging |= results | copies
            return
        objective = self._rerun(state.cloned(before), parameters)  # rounding differs a little when recording

        def matters(some: list[str]) -> bool:
            return not _same(objective, self._rerun(state.as_if_later(before, after, some), parameters))

        for name in state.culprits(names, matters) if matters(names) else ():
            if name in before and self._only_grows(name, before, parameters):
                self.restarted[name] = state.cloned({name: before[name]})[name]
                state.convert(self.restarted, state.unmarked)
                consequence = "is added to and never reset, so in ADMB it grows with every evaluation"
                remedy = "admbpy starts it afresh each time"
            else:
                self.remembered.add(name)
                consequence = "is used before it is set, so the objective depends on the evaluation before"
                remedy = (
                    "Every step is therefore recorded anew, which is slow, and the gradient ignores that use"
                )
            warnings.warn(
                f"the template's variable {name} {consequence}. {remedy}", AdmbWarning, stacklevel=1
            )

    def _only_grows(self, name: str, before: state.State, parameters: list[float]) -> bool:
        """Whether a real variable ends each evaluation at its starting value plus something independent of it."""
        ends = state.numbers(self.variables[name])
        if not all(isinstance(x, float) for x in ends) or not _was_written(
            before[name], self.variables[name]
        ):
            return False
        shifted = state.as_if_later(before, self.variables, [name])
        starts = zip(state.numbers(before[name]), state.numbers(shifted[name]), strict=False)
        gaps = [later - first for first, later in starts]
        self._rerun(shifted, parameters)
        pairs = zip(ends, state.numbers(shifted[name]), gaps, strict=False)
        # An element that the evaluation overwrites ends the same from either start, and is not to blame.
        moved = [(later - first, gap) for first, later, gap in pairs if not _same(later, first)]
        return bool(moved) and all(
            math.isclose(shift, gap, rel_tol=1e-6, abs_tol=1e-9) for shift, gap in moved
        )
