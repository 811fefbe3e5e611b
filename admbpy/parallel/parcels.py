"""Sending a model to another process, which may be unable to import it."""

import contextlib
import importlib
import io
import os
import pickle
import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle
from autograd.extend import primitive

from admbpy.errors import InputError
from admbpy.tape.tracer import primitive_vjps

_LOADED_PREFIX = "admbpy_"  # of the modules that models loaded from a path live in


@dataclass(frozen=True)
class Parcel:
    """An object with all that another process needs to use it. Workers outlive a job, so each task has one."""

    contents: bytes
    folder: str
    import_path: list[str]
    loaded_modules: dict[str, dict[str, Any]]  # where each one's files are

    @classmethod
    def of(cls, value: Any) -> "Parcel":
        try:
            contents = pickled(value)
        except (pickle.PicklingError, TypeError, ValueError) as error:
            raise InputError(f"the job cannot be sent to another process ({error}); use workers=1") from error
        places: dict[str, dict[str, Any]] = {
            name: {key: vars(module)[key] for key in ("__file__", "__path__") if key in vars(module)}
            for name, module in _loaded_modules().items()
        }
        return cls(contents, os.getcwd(), [os.path.abspath(entry) for entry in sys.path], places)

    @contextlib.contextmanager
    def surroundings(self) -> Iterator[None]:
        """The sender's folder and path, and stand-ins through which a model finds its data and its neighbours."""
        sys.path.extend(entry for entry in self.import_path if entry not in sys.path)
        before = set(sys.modules)
        for name in self.loaded_modules.keys() - before:
            module = sys.modules[name] = types.ModuleType(name)
            vars(module).update(self.loaded_modules[name])
            if file := vars(module).get("__file__"):
                vars(module)["__getattr__"] = partial(_from_source, module, file)
        try:
            with contextlib.chdir(self.folder if os.path.isdir(self.folder) else os.curdir):
                yield
        finally:
            for name in _loaded_modules().keys() - before:
                del sys.modules[name]


def pickled(value: Any) -> bytes:
    """Classes and functions from a path travel whole, as they were loaded, whatever their files say now."""
    stream = io.BytesIO()
    with contextlib.ExitStack() as registered:
        for name, module in _loaded_modules().items():
            if module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(stream).dump(value)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):
    """A plain copy of an autograd primitive would lose its derivative, which is filed under the original."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is not types.FunctionType or not hasattr(value, "_is_autograd_primitive"):
            return super().reducer_override(value)
        for module_name, module in list(sys.modules.items()):
            if module_name.startswith(("autograd.", "admbpy.")):
                for name, item in list(vars(module).items()):
                    if item is value:
                        return _imported, (module_name, name)
        return primitive, (vars(value)["fun"],), primitive_vjps.get(value), None, None, _file_derivative


def _imported(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


def _file_derivative(function: Any, derivative: Any) -> None:
    primitive_vjps[function] = derivative


def _loaded_modules() -> dict[str, types.ModuleType]:
    return {name: module for name, module in list(sys.modules.items()) if name.startswith(_LOADED_PREFIX)}


def _from_source(module: types.ModuleType, file: str, name: str) -> Any:
    """Fill a stand-in when something is imported from it, as a method's `from .table import x` does."""
    if name.startswith("__") or not file.lower().endswith(".py"):
        raise AttributeError(name)
    del vars(module)["__getattr__"]
    module.__package__ = module.__name__.rpartition(".")[0]
    with open(file, "rb") as source:
        exec(compile(source.read(), file, "exec"), vars(module))
    return getattr(module, name)
