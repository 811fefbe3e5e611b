"""Loading a template as a model. It is translated only if it, or a file that it includes, has changed."""

import functools
import marshal
import pickle
import sys
import types
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from admbpy import cache
from admbpy.errors import AdmbWarning
from admbpy.files.text import find_file
from admbpy.tpl.model import TemplateModel
from admbpy.tpl.runtime.failures import Origin
from admbpy.tpl.source import ALONE, Linked, Opener, Source, open_source

Asked = dict[Path, Source | None]  # each file that was looked for, and what was found


class _Kept(NamedTuple):
    asked: list[Path]
    stamp: str
    python: str
    code: bytes
    origins: bytes
    warnings: tuple[str, ...]


class _Origins(Mapping[int, Origin]):
    """Most runs never need them, and a long template has very many."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled

    @functools.cached_property
    def _origins(self) -> dict[int, Origin]:
        origins: dict[int, Origin] = pickle.loads(self._pickled)
        return origins

    def __getitem__(self, line: int) -> Origin:
        return self._origins[line]

    def __iter__(self) -> Iterator[int]:
        return iter(self._origins)

    def __len__(self) -> int:
        return len(self._origins)


def load(
    path: str | Path, allow_system: bool, opener: Opener = open_source, linked: Linked = ALONE
) -> type[TemplateModel]:
    file = (find_file(path) or Path(path)).resolve()
    # By content, so that a template that is copied to many folders is translated once.
    asked = {Path(path): opener(Path(path))}
    name = f"translation {_stamp(asked)} with {linked}"
    stored = cache.read(name, cache.installation())
    kept: _Kept | None = pickle.loads(stored) if stored else None
    if kept and kept.stamp == _stamp(asked := {wanted: opener(wanted) for wanted in kept.asked}):
        for message in kept.warnings:
            warnings.warn(message, AdmbWarning, stacklevel=1)
    else:
        kept = _translated(path, opener, linked, asked := Asked())
        cache.write(name, cache.installation(), pickle.dumps(kept))

    module = types.ModuleType(f"admbpy_template_{cache.digest(str(file))[:12]}")
    vars(module).update(__file__=str(file), __source__=kept.python)  # its data are looked for beside it
    sys.modules[module.__name__] = module
    exec(marshal.loads(kept.code), vars(module))
    model: type[TemplateModel] = module.Model
    model.origins, model.allow_system = _Origins(kept.origins), allow_system
    model.source_files = [source.path for source in asked.values() if source]
    return model


def _translated(path: str | Path, opener: Opener, linked: Linked, asked: Asked) -> _Kept:
    from admbpy.tpl import compiler

    def open_and_note(wanted: Path) -> Source | None:
        asked[wanted] = opener(wanted)
        return asked[wanted]

    translation, code = compiler.compiled(path, open_and_note, linked)
    origins = pickle.dumps(translation.origins)
    return _Kept(
        list(asked), _stamp(asked), translation.python, marshal.dumps(code), origins, translation.warnings
    )


def _stamp(asked: Asked) -> str:
    return cache.digest(*(f"{source.path}\n{source.text}" if source else "" for source in asked.values()))
