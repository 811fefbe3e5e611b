"""What other programs do to an output on Windows: really there, and by imitation on other systems."""

import builtins
import contextlib
import ctypes
import errno
import io
import os
import sys
from pathlib import Path

import pytest

from admbpy.files import writing


@contextlib.contextmanager
def held(name):
    """Open for reading, as by R: the file can be overwritten, but not replaced or removed."""
    with open(name, "rb") if sys.platform == "win32" else _imitated(name, writable=True):
        yield


@contextlib.contextmanager
def locked(name):
    """Open in Excel: the file can only be read."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "PATIENCE_SECONDS", 0.0)
        with _shared_for_reading(name) if sys.platform == "win32" else _imitated(name, writable=False):
            yield


@contextlib.contextmanager
def disk_full_at(size):
    """No file can grow beyond `size` bytes."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def _shared_for_reading(name):
    import msvcrt

    generic_read, share_read, open_existing = 0x80000000, 1, 3
    handle = ctypes.windll.kernel32.CreateFileW(
        str(name), ctypes.c_uint32(generic_read), share_read, None, open_existing, 0, None
    )
    return open(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb")


@contextlib.contextmanager
def _imitated(name, writable):
    target = Path(name).absolute()

    def refuse_target(*paths):
        if any(not isinstance(path, int) and Path(os.fsdecode(path)).absolute() == target for path in paths):
            raise PermissionError(errno.EACCES, "Permission denied", str(name))

    def guarded(function):
        def call(*paths, **options):
            refuse_target(*paths)
            return function(*paths, **options)

        return call

    def guarded_open(file, mode="r", *rest, real_open=open, **options):
        if not writable and set(mode) & set("wa+"):
            refuse_target(file)
        return real_open(file, mode, *rest, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "FILES_CAN_BE_LOCKED", True)
        for function in ("replace", "rename", "unlink", "remove"):
            patch.setattr(os, function, guarded(getattr(os, function)))
        for module in (builtins, io):
            patch.setattr(module, "open", guarded_open)
        yield
