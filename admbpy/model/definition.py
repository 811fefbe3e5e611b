"""The class that every model extends, written or translated, and what one evaluation of it is told."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any, Generic, TextIO, TypeVar, cast

import autograd.numpy as anp
import numpy as np
from numpy.typing import ArrayLike

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.model.data import DataSource
from admbpy.model.indexed import Indexed
from admbpy.model.parameters import Axis, Declarations, Layout, Mask, Values, as_axis, element_labels
from admbpy.tape.boxes import elements, gather
from admbpy.tape.graph import Tape
from admbpy.tape.numpy_functions import as_array

T = TypeVar("T")


@dataclass(frozen=True)
class Derived:
    """A quantity that is to have a standard deviation."""

    name: str
    values: Any  # flat
    axes: tuple[Sequence[Any], ...]
    profiled: bool = False

    @property
    def labels(self) -> list[str]:
        return element_labels(self.name, self.axes)


class _Question(Generic[T]):
    """A field of `Run` that tells the model where the fit is. Reading it adds its name to `Run.consulted`."""

    def __init__(self, default: T | None = None) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, run: "Run | None", owner: type) -> T:
        if run is not None:
            run.consulted.add(self._name)
            return cast(T, vars(run)[self._name])
        if self._default is None:
            raise AttributeError(self._name)  # which tells `dataclass` that there is no default
        return self._default

    def __set__(self, run: "Run", answer: T) -> None:
        vars(run)[self._name] = answer


@dataclass
class Run:
    """One evaluation of a model: the stage that the fit has reached, and a place for the model's results."""

    layout: Layout
    phase: _Question[int] = _Question()
    last_phase: _Question[bool] = _Question()
    plain: bool = True  # false while the evaluation is recorded or differentiated
    sd_phase: _Question[bool] = _Question(False)
    mc_phase: _Question[bool] = _Question(False)
    mceval_phase: _Question[bool] = _Question(False)
    max_gradient: float = 0.0  # of the phase just ended
    gradient: Floats | None = None  # likewise, on the optimiser's scale
    converged: bool | None = None  # likewise; None if there was no search
    hessian: Floats | None = None  # these two are for `Model.final`
    sd: dict[str, Any] = field(default_factory=dict)
    weights: list[tuple[float, Any]] = field(default_factory=list)
    derived: dict[str, Derived] = field(default_factory=dict)
    reported: dict[str, Any] = field(default_factory=dict)
    log_determinant: float = 0.0  # of the Hessian; this and the next are for `Model.final` too
    uncertainty: Any = None
    marginal_objective: float | None = None  # with random effects integrated out, after an evaluation
    hessian_phase: _Question[bool] = _Question(False)
    # The evaluation would be the same at any stage that gives the same answers to these.
    consulted: set[str] = field(default_factory=set, init=False)

    def afresh(self) -> "Run":
        """A run at the same stage, of which nothing has been consulted and in which nothing is stored."""
        run = copy.copy(self)
        run.weights, run.derived, run.reported, run.consulted = [], {}, {}, set()
        return run

    def active(self, name: str) -> bool:
        """Whether any element of a parameter is estimated in this phase."""
        phases = self.layout.phase[self.layout.places[name]]
        return bool(np.any((phases >= 0) & (phases <= self.phase)))

    def sdreport(self, name: str, value: Any, *axes: Axis) -> None:
        """Ask for the standard deviation of a quantity, by the delta method.

        Parameters
        ----------
        name : str
            One word.
        value : number, array, list or Indexed
            It is taken as it is now, whatever the model does to it later.
        *axes : int or sequence
            The labels of its elements along each axis, such as a range of years.
        """
        if isinstance(value, Indexed):
            value, axes = value.values, axes or (value.index,)
        if isinstance(value, list | tuple):
            flat = gather([x for item in value for x in elements(as_array(item))])
            shape = anp.shape(flat)
        else:
            value = as_array(value)
            # A copy, since the model may go on to change the array.
            flat = anp.array(anp.ravel(value)) if hasattr(value, "shape") else gather([value])
            shape = anp.shape(value)
        labelled = tuple(map(as_axis, axes or shape))
        if np.prod([len(axis) for axis in labelled]) != len(flat) or name != "".join(name.split()):
            raise InputError(
                f"sdreport {name!r} needs a one-word name, and axes that fit its {len(flat)} values"
            )
        self.derived[name] = Derived(name, flat, labelled)

    def likeprof(self, name: str, value: Any) -> None:
        """As `sdreport`, for a number that `-lprof` is also to profile."""
        self.sdreport(name, value)
        self.derived[name] = Derived(name, self.derived[name].values, (), profiled=True)

    def weigh(self, weight: float, effects: Any) -> None:
        """Say that these random effects stand for `weight` identical groups. The objective multiplies their terms."""
        self.weights.append((weight, effects))

    def report(self, label: str, value: Any) -> None:
        """Put a number or array in the .rep file and in `Fit.report`."""
        if self.plain:
            self.reported[label] = np.array(value.values if isinstance(value, Indexed) else value)[()]


class Model:
    """Extend this with `parameters` and `objective`, and usually `data`. The rest is optional.

    The methods run in the order of ADMB's sections. `objective` is written with NumPy, and is not
    called at every step of a fit: it is recorded and replayed, so it must depend on its arguments and the data
    alone.
    """

    name = ""  # the stem of the model's files
    data_file = ""  # if not NAME.dat
    argv: Sequence[str] = ()  # the command line
    table_years: Sequence[int] = ()  # the years of its rows, if the command line was given a table
    own_flags: Sequence[str] = ()  # flags that the model looks for there, which then get no warning
    maxfn: Sequence[int] = ()  # evaluations allowed, by phase; the last entry repeats
    crit: Sequence[float] = ()  # the gradient at which to stop, likewise
    profile_steps: Mapping[
        str, Mapping[str, float]
    ] = {}  # by likeprof name: the "number" and "size" of its steps
    confirm_gradient = True  # whether a fit ends by checking its gradient against plain autograd
    is_translated = False  # from a template, and so follows ADMB's rules for assigning, not NumPy's
    always_reports = False  # even an empty report makes a .rep file, as a REPORT_SECTION does
    asks_hessian_phase = False  # so that its Hessian takes an evaluation of its own
    # A model may define this method to write each draw under -mceval, from the parameters and `run.derived`.
    write_draw: Callable[[Values, Run], None] | None = None
    # A template may replace all of -mceval. This takes the last phase's objective, and returns its last evaluation.
    own_mceval: Callable[[Any], Any] | None = None

    @classmethod
    def from_table(cls, table: Any) -> Mapping[str, Any]:
        """Turn a data frame into the names that `data` reads. By default they are its columns."""
        if not hasattr(table, "columns"):
            raise InputError(
                f"{table}: this model has no layout for table files; pass a data frame or a .dat"
            )
        return cast(Mapping[str, Any], table)

    def data(self, read: DataSource) -> None:
        """Read the data and keep them on `self`."""

    def parameters(self, declare: Declarations) -> None:
        """Declare the parameters, in the order that the files are to list them."""
        raise InputError(f"model {self.name} has no `parameters` method")

    def preliminary(self, p: Values) -> None:
        """Run once, on the starting values, which it may change."""

    def between_phases(self, p: Values, run: Run) -> None:
        """Run before each phase. It may change the parameters' values."""

    def objective(self, p: Values, run: Run) -> Any:
        """Return the number to minimise: usually a negative log-likelihood."""
        raise InputError(f"model {self.name} has no `objective` method")

    def to_coordinates(self, p: Values) -> Mapping[str, Any]:
        """Other coordinates for NUTS to move in, each under the name of the parameter that it replaces."""
        return {}

    def from_coordinates(self, c: Values) -> tuple[Mapping[str, Any], Any]:
        """The replaced parameters again, and the log of the Jacobian determinant up to a constant."""
        raise InputError(f"model {self.name} has `to_coordinates` but no `from_coordinates`")

    def write_report(self, p: Values, run: Run, stream: TextIO) -> None:
        """Write the .rep file, just after an evaluation. By default: each `run.report` label and its value."""
        for label, value in run.reported.items():
            stream.write(f"{label}\n{as_text(value)}\n")

    def headline(self, run: Run) -> str:
        """A line for the end of the printed verdict."""
        return ""

    def final(self, p: Values, run: Run) -> None:
        """Run once, after everything else."""

    # The methods below are for admbpy's own use.

    def checkpoint(self) -> Callable[[], None]:
        """Return a function that puts back what the model now holds, so that a second search can start there."""
        saved = dict(vars(self))
        return lambda: vars(self).update(saved)

    def stepper(self, head: Tape, run: Run, active: Mask, values: Floats, derived: bool = False) -> Any:
        """What evaluates the model at machine speed, if it can. `head` gives a penalty and the `active` values."""
        return None

    def muted(self) -> AbstractContextManager[None]:
        """Within this the model writes nothing, for work that the user did not ask to see."""
        return nullcontext()


@contextmanager
def aside(model: Model) -> Iterator[None]:
    """Evaluations within this write nothing, and leave the model as it was."""
    restore = model.checkpoint()
    try:
        with model.muted():
            yield
    finally:
        restore()


def as_text(value: ArrayLike) -> str:
    """A number or array as ADMB's `<<` writes it."""
    array = np.asarray(value)
    if array.ndim > 1:
        return "\n".join(as_text(row) for row in array)
    shown = [f"{x:g}" if isinstance(x, float) else str(x) for x in array.ravel().tolist()]
    return "".join(f" {x}" for x in shown) if array.ndim else shown[0]
