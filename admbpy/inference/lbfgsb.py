"""SciPy's L-BFGS-B, reached without importing `scipy.optimize` where that is known to be safe.

That import takes several times as long as the whole of a small fit, and `minimize` adds more to each step than
a gradient costs. The compiled routine is private, so only versions whose arguments have been checked use it.
"""

import functools
import sys
from collections.abc import Callable
from importlib import import_module, machinery, util
from pathlib import Path
from types import ModuleType

import numpy as np

from admbpy.arrays import Floats

ValueAndGradient = Callable[[Floats], tuple[float, Floats]]

_CHECKED_VERSIONS = ("1.15.", "1.16.", "1.17.")
_STEP_TAKEN, _WANTS_VALUE = 1, 3  # what the routine returns for

_MEMORY = 10
_LEAST_FALL = 1e-15  # relative to the value
_TRIALS = 30  # in one line search


def descend(function: ValueAndGradient, n: int, most_steps: int) -> None:
    """Minimise a function of `n` unbounded numbers, from zero. It is for `function` to keep the lowest point."""
    routine = _compiled_routine()
    if routine is None:
        from scipy.optimize import minimize

        options = {"maxcor": _MEMORY, "maxiter": most_steps, "ftol": _LEAST_FALL, "gtol": 0, "maxls": _TRIALS}
        minimize(function, np.zeros(n), jac=True, method="L-BFGS-B", options=options)
        return

    x, gradient, value, steps = np.zeros(n), np.zeros(n), 0.0, 0
    no_bounds = np.zeros(n), np.zeros(n), np.zeros(n, np.int32)
    tolerances = _LEAST_FALL / np.finfo(float).eps, 0.0
    space = np.zeros((2 * _MEMORY + 5) * n + 11 * _MEMORY**2 + 8 * _MEMORY), np.zeros(3 * n, np.int32)
    task, line_task = np.zeros(2, np.int32), np.zeros(2, np.int32)
    saved = np.zeros(4, np.int32), np.zeros(44, np.int32), np.zeros(29)
    while steps < most_steps:
        routine(
            _MEMORY, x, *no_bounds, value, gradient, *tolerances, *space, task, *saved, _TRIALS, line_task
        )
        if task[0] == _WANTS_VALUE:
            value, gradient[:] = function(x)
        elif task[0] == _STEP_TAKEN:
            steps += 1
        else:
            return


@functools.cache
def _compiled_routine() -> Callable[..., None] | None:
    package = util.find_spec("scipy")
    if package is None or package.origin is None:
        return None
    folder = Path(package.origin).parent
    try:
        if not _loaded("scipy.version", folder).version.startswith(_CHECKED_VERSIONS):
            return None
        if sys.platform == "win32":
            import_module("scipy")  # which tells Windows where SciPy's libraries are
        routine: Callable[..., None] = _loaded("scipy.optimize._lbfgsb", folder / "optimize").setulb
    except (ImportError, AttributeError):
        return None
    return routine


def _loaded(name: str, folder: Path) -> ModuleType:
    """A module, without the packages that hold it."""
    if name in sys.modules:
        return sys.modules[name]
    spec = machinery.PathFinder.find_spec(name, [str(folder)])
    if spec is None or spec.loader is None:
        raise ImportError(name)
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
