"""LLVM assembly in, address of machine code out, by way of a cache on disk."""

import contextlib
import ctypes
import functools
import hashlib
import os
import sys
import threading
from pathlib import Path
from typing import Any

# Generated code reaches these as `@c_exp` and so on. The prefix stops LLVM from swapping in other
# functions, such as `sincos`, that not every C runtime has.
C_FUNCTIONS = (
    *("exp", "expm1", "log", "log1p", "pow", "lgamma", "erf", "erfc"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
)
_DIGEST_BYTES = 32
_lock = threading.Lock()
_addresses: dict[str, int] = {}


def cache_folder() -> Path:
    if chosen := os.environ.get("ADMBPY_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("admbpy", appauthor=False)


def load(assembly: str, level: int = 2) -> int:
    """Return the address of the function `@entry` in `assembly`, optimised at `level` (0 to 3)."""
    with _lock:
        llvm, engine, host = _backend()
        key = hashlib.sha256(f"{host}\n{level}\n{assembly}".encode()).hexdigest()[:32]
        if key not in _addresses:
            symbol, path = f"entry_{key}", cache_folder() / f"{key}.o"
            code = _read_cached(path)
            if code is None:
                code = _compile(assembly.replace("@entry(", f"@{symbol}("), level)
                _write_cached(path, code)
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _addresses[key] = engine.get_function_address(symbol)
        return _addresses[key]


@functools.cache
def _backend() -> tuple[Any, Any, str]:
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    runtime = _c_runtime()
    for name in C_FUNCTIONS:
        llvm.add_symbol(f"c_{name}", ctypes.cast(getattr(runtime, name), ctypes.c_void_p).value)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine(0))
    return llvm, engine, f"{llvmlite.__version__} {llvm.get_process_triple()} {_processor()}"


def _c_runtime() -> ctypes.CDLL:
    if sys.platform == "win32":
        return ctypes.CDLL("ucrtbase")
    try:
        return ctypes.CDLL("libm.so.6")
    except OSError:  # macOS and musl keep these functions in the C library itself
        return ctypes.CDLL(None)


def _processor() -> tuple[str, str]:
    import llvmlite.binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def _target_machine(level: int) -> Any:
    import llvmlite.binding as llvm

    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu=name, features=features, opt=level, reloc=reloc, jit=True)


def _compile(assembly: str, level: int) -> bytes:
    import llvmlite.binding as llvm

    machine = _target_machine(level)
    module = llvm.parse_assembly(assembly)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    if level:
        tuning = llvm.create_pipeline_tuning_options(speed_level=level)
        tuning.loop_vectorization = tuning.loop_unrolling = tuning.slp_vectorization = level >= 2
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))


def _read_cached(path: Path) -> bytes | None:
    """Return the cached code only if it is whole: running a damaged file would crash the process."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    code = stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == stored[:_DIGEST_BYTES] else None


def _write_cached(path: Path, code: bytes) -> None:
    with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_suffix(f".{os.getpid()}.tmp")
        scratch.write_bytes(hashlib.sha256(code).digest() + code)
        os.replace(scratch, path)
