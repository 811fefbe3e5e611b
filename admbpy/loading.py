"""Finding a model by name or path, and the files that it reads."""

import hashlib
import importlib
import importlib.util
import inspect
import os
import sys
import types
from collections.abc import Sequence
from pathlib import Path

from admbpy.errors import InputError
from admbpy.files.text import find_file
from admbpy.model.definition import Model

ModelLike = type[Model] | str | os.PathLike[str]

_BUNDLE = "admbpy.templates"


def bundle_folder() -> Path:
    return Path(importlib.import_module(_BUNDLE).__path__[0])


def bundled_models() -> list[str]:
    return sorted(path.parent.name for path in bundle_folder().glob("*/model.py"))


def load_model(
    model: ModelLike,
    allow_system: bool = False,
    *,
    sources: Sequence[str | os.PathLike[str]] = (),
    include_folders: Sequence[str | os.PathLike[str]] = (),
) -> type[Model]:
    """Return the class of a bundled model, a .py or .tpl file, or a folder with a model.py in it.

    `sources` are a template's further C++ files, and `include_folders` are searched for the files that it includes.
    """
    if isinstance(model, type) and issubclass(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(
            f"a model is a subclass of admbpy.Model, a name or a path, not {type(model).__name__}"
        )
    name = os.fspath(model)
    if name in bundled_models():
        return _only_model(importlib.import_module(f"{_BUNDLE}.{name}.model"), name)
    for candidate in (name, f"{name}.tpl", f"{name}.py", os.path.join(name, "model.py")):
        path = find_file(candidate)
        if path and path.suffix.lower() == ".py":
            return _only_model(_import_file(path), path.stem)
        if path and path.suffix.lower() == ".tpl":
            from admbpy import tpl

            return tpl.load(path, allow_system, sources, include_folders)
    raise InputError(
        f"{name}: no such .py or .tpl file, and not a bundled model ({', '.join(bundled_models())})"
    )


def _import_file(path: Path) -> types.ModuleType:
    """Import afresh, in a package made of the file's folder, so that it can import its neighbours."""
    folder = path.resolve().parent
    package = "admbpy_model_" + hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]
    for loaded in [name for name in sys.modules if name.partition(".")[0] == package]:
        del sys.modules[loaded]
    sys.modules[package] = types.ModuleType(package)
    sys.modules[package].__path__ = [str(folder)]
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    module = types.ModuleType(f"{package}.{path.stem.replace('.', '_')}")
    module.__file__, module.__package__ = str(folder / path.name), package
    sys.modules[module.__name__] = module
    # Compiled from the source each time: Python's own cache misses an edit made within the same second.
    exec(compile(importlib.util.decode_source(path.read_bytes()), module.__file__, "exec"), vars(module))
    return module


def _only_model(module: types.ModuleType, name: str) -> type[Model]:
    classes = {c for c in vars(module).values() if isinstance(c, type) and issubclass(c, Model)}
    own = {c for c in classes if c.__module__ == module.__name__}
    final = [c for c in own if not any(other is not c and issubclass(other, c) for other in own)]
    if len(final) != 1:
        found = ", ".join(sorted(c.__name__ for c in final)) or "none"
        raise InputError(f"{module.__file__}: must define one subclass of admbpy.Model, and has {found}")
    final[0].name = vars(final[0]).get("name") or name
    return final[0]


def model_sources(model: type[Model]) -> list[Path]:
    """The files that define a model and the models that it extends, apart from admbpy's base classes."""
    homes = [c.__module__ for c in inspect.getmro(model) if issubclass(c, Model)]
    written = [home for home in homes if home.startswith(_BUNDLE) or not home.startswith("admbpy.")]
    files = [getattr(sys.modules.get(home), "__file__", None) for home in written]
    return list(dict.fromkeys(Path(file) for file in files if file))


def model_folders(model: type[Model]) -> list[Path]:
    """Where the model's own files are: beside its source, or that of a model which it extends."""
    return list(dict.fromkeys(source.parent for source in model_sources(model)))


def own_table(model: type[Model], folders: Sequence[Path]) -> Path | None:
    """The table beside a model that has no .dat, which is how `admbpy init` leaves one."""
    if model.data_file or any(find_file(folder / f"{model.name}.dat") for folder in folders):
        return None
    tables = (find_file(folder / f"{model.name}.csv") for folder in model_folders(model))
    return next(filter(None, tables), None) if vars(model).keys() & {"table_layout", "from_table"} else None
