"""Calling the objective of a model that is written in Python, so that it means the same on every kind of number."""

import copy
import functools
import threading
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.model.definition import Model, Run
from admbpy.model.parameters import Values
from admbpy.model.stand_ins import standing_in
from admbpy.tape.differentiated import adopted, differentiating
from admbpy.tape.model_box import NotAPlainNumber, SharedArray
from admbpy.tape.numpy_functions import as_array
from admbpy.tape.tracer import Box, getval

_one_at_a_time = threading.RLock()  # the stand-ins would be seen by a call in any other thread
_REFUSALS = (TypeError, ValueError, AttributeError, LookupError, NotImplementedError)
_ADVICE: dict[type, str] = {
    NotAPlainNumber: "Leave out float() and int(), and fill only arrays of floats, made with np.zeros or np.array.",
    SharedArray: "It shares its elements with another, or holds integers. Write x = x + y, not x += y.",
}


class _Boxed(IntEnum):
    """Which arrays are boxes while the model is differentiated. Only a box can be filled from the parameters.

    The least that works is used: boxes are slower, and code that needs ordinary numbers cannot take them.
    """

    PARAMETERS = 0
    NEW_ARRAYS = 1  # those from `np.zeros` and its like, and the parameters that wait for a later phase
    ATTRIBUTES = 2  # those that the model keeps on `self`


@dataclass
class WrittenObjective:
    model: Model
    data: Mapping[str, Any]
    boxed: _Boxed = _Boxed.PARAMETERS
    is_compared: bool = False
    has_changed_data: bool = False
    # Each array on `self` that a plain run has changed, and what it held at first.
    overwritten: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)

    def __call__(self, p: Values, run: Run) -> Any:
        """The model works on copies of the parameters, so nothing that it does to them outlasts the call."""
        with _one_at_a_time:
            return self._call(p, run)

    def _call(self, p: Values, run: Run) -> Any:
        if not any(isinstance(x, Box) for x in vars(p).values()):
            return self._on_plain_numbers(p, run)
        if self.is_compared:
            return self._on_boxes(p, run)
        # First, so that a plain mistake gets NumPy's own message.
        plain = self._results(p, run)
        result = self._on_boxes(p, run)
        self._compare(plain, _by_name(result, run), again=lambda: self._results(p, run))
        self.is_compared = True
        return result

    def _on_plain_numbers(self, p: Values, run: Run) -> Any:
        if self.boxed is _Boxed.ATTRIBUTES:
            self._restore_attributes()
        data, attributes = _with_copies(self.data), _with_copies(vars(self.model))
        result = self.model.objective(plain_copy(p), run)
        self.overwritten = _changed(attributes) | self.overwritten
        if changed := list(_changed(data)):
            # Once does no harm: the objective may mend a zero, say, in the same way at every call.
            if self.has_changed_data or self.boxed is _Boxed.ATTRIBUTES:
                raise InputError(
                    f"the objective of {self.model.name} changes the data {changed[0]} each time that it runs; "
                    "change them once, in `data`, or work on a copy"
                )
            self.has_changed_data = True
        return self._one_number(result)

    def _restore_attributes(self) -> None:
        """A differentiated run works on copies of them, so a plain run must leave no trace for the next either."""
        for array, at_first in self.overwritten.values():
            array[...] = at_first
        self.overwritten.clear()

    def _results(self, p: Values, run: Run) -> dict[str, Any]:
        run = run.afresh()
        return _by_name(self._on_plain_numbers(p, run), run)

    def _on_boxes(self, p: Values, run: Run) -> Any:
        errors = []
        for boxed in list(_Boxed)[self.boxed :]:
            try:
                result = self._traced(p, run, boxed)
            except InputError:
                raise
            except _REFUSALS as error:
                errors.append(error)
                run.weights.clear()
            else:
                self.boxed = boxed
                return result
        self._results(p, run)  # an error that comes on plain numbers too is clearer there
        # The last try may have failed sooner, and only because the data were boxes.
        telling = errors[-2:][0]
        raise InputError(self._explained(telling)) from telling

    def _traced(self, p: Values, run: Run, boxed: _Boxed) -> Any:
        attributes = vars(self.model)
        arrays = _arrays(attributes)  # held here, so that `self.x += box` finds the array shared
        with differentiating():
            own = {name: copy.copy(adopted(x)) for name, x in vars(p).items()}
            some_box = next(x for x in own.values() if isinstance(x, Box))
            lift = functools.partial(_as_box, anp.ravel(some_box)[:0])
            if boxed >= _Boxed.NEW_ARRAYS:
                own = {name: lift(x) for name, x in own.items()}
            if boxed >= _Boxed.ATTRIBUTES:
                self._restore_attributes()
                attributes.update({name: lift(x) for name, x in arrays.items()})
            try:
                with standing_in(type(self.model), lift if boxed >= _Boxed.NEW_ARRAYS else None):
                    return self._one_number(as_array(self.model.objective(Values(own), run)))
            finally:
                attributes.update(
                    {name: x for name, x in arrays.items() if isinstance(attributes.get(name), Box)}
                )

    def _one_number(self, result: Any) -> Any:
        if result is None or isinstance(result, tuple | list) or anp.size(result) != 1:
            hint = "it has no `return`" if result is None else "is a sum missing?"
            raise InputError(f"the objective of {self.model.name} must return one number; {hint}")
        return anp.ravel(result)[0] if anp.ndim(result) else result

    def _compare(
        self, plain: dict[str, Any], traced: dict[str, Any], again: Callable[[], dict[str, Any]]
    ) -> None:
        differing = _first_difference(plain, traced)
        # A model that does not repeat itself is another matter, which the verdict names.
        if differing and (self.boxed is _Boxed.ATTRIBUTES or not _first_difference(plain, again())):
            raise InputError(
                f"{self.model.name}: {differing} while it is differentiated. If it uses pandas, which matches "
                "rows by label and passes over NaN, take the columns' `.to_numpy()` in `data`"
            )

    def _explained(self, error: Exception) -> str:
        frames = traceback.walk_tb(error.__traceback__)
        libraries = ("admbpy", "autograd", "numpy", "scipy", "pandas")
        own = [at for at in frames if str(at[0].f_globals.get("__name__")).partition(".")[0] not in libraries]
        cause = error.__cause__ if type(error.__cause__) in _ADVICE else error
        advice = _ADVICE.get(type(cause), "Write it with other functions of NumPy.")
        message = f"this runs on ordinary numbers, but cannot be differentiated: {cause}"
        if not own:
            return f"the objective of {self.model.name}: {message}"
        place = traceback.StackSummary.extract(own)[-1]
        return f"{place.filename}, line {place.lineno}: {message}\n    {place.line}\n{advice}"


def plain_copy(p: Values) -> Values:
    return Values({name: copy.copy(getval(x)) for name, x in vars(p).items()})


def _arrays(named: Mapping[str, Any]) -> dict[str, Floats]:
    return {name: x for name, x in named.items() if isinstance(x, np.ndarray)}


def _with_copies(named: Mapping[str, Any]) -> dict[str, tuple[Floats, Floats]]:
    return {name: (x, x.copy()) for name, x in _arrays(named).items()}


def _changed(pairs: dict[str, tuple[Floats, Floats]]) -> dict[str, tuple[Floats, Floats]]:
    return {name: (now, before) for name, (now, before) in pairs.items() if now.tobytes() != before.tobytes()}


def _as_box(empty_box: Any, x: Any) -> Any:
    if type(x) is not np.ndarray or x.dtype != float or not x.ndim:
        return x
    return anp.reshape(anp.concatenate([empty_box, x.ravel()]), x.shape)


def _by_name(objective: Any, run: Run) -> dict[str, Any]:
    derived = {f"the sdreport {name}": getval(quantity.values) for name, quantity in run.derived.items()}
    return {"the objective": getval(objective), **derived}


def _first_difference(first: dict[str, Any], second: dict[str, Any]) -> str | None:
    for name in (name for name in first if name in second):
        ours, theirs = np.ravel(first[name]).astype(float), np.ravel(second[name]).astype(float)
        if ours.shape != theirs.shape:
            return f"{name} has {ours.size} values on ordinary numbers, and {theirs.size}"
        same = np.isclose(ours, theirs, rtol=1e-6, atol=1e-6) | ~np.isfinite(ours)
        if not same.all():
            i = int(np.argmin(same))
            return f"{name} is {ours[i]:.8g} on ordinary numbers, and {theirs[i]:.8g}"
    return None
