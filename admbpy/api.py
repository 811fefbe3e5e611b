"""Fitting from Python. Nothing here writes a file."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.dat import DatFile
from admbpy.files.par import BinaryStarts, TextStarts
from admbpy.files.text import locate
from admbpy.inference.fitting import FitSettings, last_phase
from admbpy.inference.result import Fit
from admbpy.loading import ModelLike, load_model, model_folders, own_table
from admbpy.model.data import DataSource, NamedData
from admbpy.model.definition import Model
from admbpy.model.parameters import Parameter, StartSource
from admbpy.model.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

Data: TypeAlias = "Mapping[str, Any] | pd.DataFrame | str | os.PathLike[str] | None"
Start = Mapping[str, Any] | str | os.PathLike[str] | None

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def fit(
    model: ModelLike,
    data: Data = None,
    *,
    start: Start = None,
    random: str | Iterable[str] = (),
    engine: str = "compiled",
    hessian: bool = True,
    maxfn: int | Sequence[int] = (),
    crit: float | Sequence[float] = (),
    first_phase: int = 1,
    search: str = "both",
) -> Fit:
    """Find the maximum likelihood estimates and their standard deviations.

    Parameters
    ----------
    model : Model class, str or path
        A class, the name of a bundled model, or a .py or .tpl file.
    data : mapping, data frame or path, optional
        Numbers and arrays by name, a table, or a .dat file. By default, the model's own file.
    start : mapping or path, optional
        Starting values for some parameters or elements, by name; or a .pin, .par or .bar file.
    random : str or iterable of str
        The parameters to integrate out.
    engine : {"compiled", "autograd"}
    hessian : bool
        Whether to find the standard deviations.
    maxfn, crit, first_phase
        As ADMB's `-maxfn`, `-crit` and `-phase`. The first two may be lists, by phase.
    search : {"both", "admb", "lbfgsb"}
        Keep the better end of the two searches, or follow one alone.

    Returns
    -------
    Fit
        A fit that fails does not raise: it warns, and `verdict.ok` is false.

    Raises
    ------
    InputError
        If the model, the data or an option cannot be used.
    """
    settings = replace(fit_settings(engine, maxfn, crit, search), first_phase=first_phase)
    result = Fit.of(last_phase(prepare(model, data, start, random), settings), hessian)
    if not result.verdict.ok:
        warnings.warn(
            f"the fit of {result.problem.model.name} failed\n{result.verdict}", AdmbWarning, stacklevel=2
        )
    return result


def read_data(model: ModelLike, data: Data = None) -> dict[str, Any]:
    """Read a model's data as the model does.

    Parameters
    ----------
    model, data
        As for `fit`.

    Returns
    -------
    dict
        Numbers and arrays by name. Change an entry, and pass the result to `fit`.
    """
    instance = instantiate(model)
    source = _source(instance, data)
    instance.data(source)
    return source.values


def fit_settings(
    engine: str = "compiled",
    maxfn: int | Sequence[int] = (),
    crit: float | Sequence[float] = (),
    search: str = "both",
) -> FitSettings:
    return FitSettings(engine, np.ravel(maxfn).tolist(), np.ravel(crit).tolist(), search=search)


def instantiate(model: ModelLike) -> Model:
    instance = load_model(model)()
    instance.name = instance.name or type(instance).__name__
    return instance


def prepare(
    model: ModelLike, data: Data = None, start: Start = None, random: str | Iterable[str] = ()
) -> Problem:
    instance = instantiate(model)
    source = _source(instance, data)
    starts: StartSource | None = None
    if isinstance(start, str | os.PathLike):
        starts = (BinaryStarts if Path(start).suffix.lower().startswith(".b") else TextStarts)(Path(start))
    elif start is not None:
        starts = _NamedStarts(start)
    problem = Problem.prepare(instance, source, starts, [random] if isinstance(random, str) else random)
    for reader in (source, starts):
        if isinstance(reader, DatFile | TextStarts | BinaryStarts):
            reader.warn_of_leftovers()
    if isinstance(starts, _NamedStarts) and starts.unused:
        raise InputError(f"start: the model has no parameter {', '.join(map(str, starts.unused))}")
    return problem


def _source(model: Model, data: Any) -> DataSource:
    # Unlike on the command line, the model's own files come first: no output says which were read.
    folders = [*model_folders(type(model)), Path()]
    data = own_table(type(model), folders) if data is None else data
    is_path = isinstance(data, str | os.PathLike)
    if data is None:
        return DatFile(model.data_file or f"{model.name}.dat", partial(locate, folders=folders))
    if is_path and Path(data).suffix.lower() not in _TABLE_SUFFIXES:
        path = locate(os.fspath(data), [Path()])
        return DatFile(path.name, partial(locate, folders=[path.parent, *folders]))
    if not is_path and not hasattr(data, "keys"):
        raise InputError(f"data must be a mapping, a data frame or a path, not {type(data).__name__}")
    given = model.from_table(data) if is_path or hasattr(data, "columns") else data
    return NamedData(given, partial(DatFile, locate=partial(locate, folders=folders)))


class _NamedStarts:
    """Starting values by name, for whole parameters or, as in `Fit.estimates`, for single elements."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.unused = dict(given)

    def __call__(self, parameter: Parameter, default: Floats) -> Floats:
        if parameter.name in self.unused:
            default = replace(parameter, start=self.unused.pop(parameter.name)).flat("start")
        if any("[" in str(name) for name in self.unused):
            by_label = zip(parameter.labels, default, strict=True)
            default = np.array([self.unused.pop(label, value) for label, value in by_label], dtype=float)
        return default
