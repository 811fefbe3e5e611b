"""LLVM assembly in, address of machine code out, by way of a cache on disk."""

import ctypes
import functools
import sys
import threading
from collections.abc import Callable
from typing import Any

from admbpy import cache

# Generated code reaches these as `@c_exp` and so on. The prefix stops LLVM from swapping in other
# functions, such as `sincos`, that not every C runtime has.
C_FUNCTIONS = (
    *("exp", "expm1", "log", "log1p", "pow", "lgamma", "erf", "erfc"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
)
_lock = threading.Lock()
_addresses: dict[str, int] = {}

faults: list[str] = []  # the functions that checked code has found to use an index out of range


@ctypes.CFUNCTYPE(None, ctypes.c_char_p)
def _out_of_range(function: bytes) -> None:
    faults[:] = faults or [function.decode()]


def load(assembly: str, level: int = 2) -> int:
    """Return the address of the function `@entry` in `assembly`, optimised at `level` (0 to 3).

    At level 0 it is taken as it is written, but its instructions and registers are still chosen with care.
    """
    return _load(cache.digest(_backend()[2], str(level), assembly), lambda: assembly, level)


def load_named(name: str, assemble: Callable[[], str], level: int) -> int:
    """As `load`, for code that changes only when admbpy does, and so need not even be assembled again."""
    host, assembled = _backend()[2], functools.cache(assemble)
    key = cache.remembered(
        f"{name} {host}", cache.installation(), lambda: cache.digest(host, str(level), assembled())
    )
    return _load(key, assembled, level)


def _load(key: str, assembly: Callable[[], str], level: int) -> int:
    with _lock:
        if key not in _addresses:
            (llvm, engine, _), symbol = _backend(), f"entry_{key}"
            code = cache.remembered(
                key, key, lambda: _compile(assembly().replace("@entry(", f"@{symbol}("), level)
            )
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
    llvm.add_symbol("out_of_range", ctypes.cast(_out_of_range, ctypes.c_void_p).value)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine(0))
    return llvm, engine, f"{llvmlite.__version__} {llvm.get_process_triple()} {_processor()}"


def _c_runtime() -> ctypes.CDLL:
    if sys.platform == "win32":
        return ctypes.CDLL("ucrtbase")
    try:
        return ctypes.CDLL("libm.so.6")
    except OSError:  # macOS and musl keep these functions in the C library itself
        return ctypes.CDLL(None)


@functools.cache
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

    machine = _target_machine(max(level, 1))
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
