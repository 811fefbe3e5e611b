"""LLVM assembly in, address of machine code out, by way of a cache on disk."""

import ctypes
import enum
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
_OBJECT_FILE = "object file "
_lock = threading.RLock()
_addresses: dict[str, int] = {}

faults: list[str] = []  # the functions that checked code has found to use an index out of range


@ctypes.CFUNCTYPE(None, ctypes.c_char_p)
def _out_of_range(function: bytes) -> None:
    faults[:] = faults or [function.decode()]


class Finish(enum.Enum):
    ROUGH = enum.auto()  # made in a third of the time, and about half as fast
    PLAIN = enum.auto()
    VECTORISED = enum.auto()


class Code:
    """Assembly with a function `@entry`. If it has a name it changes only when admbpy does, and is seldom needed."""

    def __init__(self, assemble: Callable[[], str], name: str | None = None) -> None:
        self._assemble, host = functools.cache(assemble), _backend()[2]

        def describe() -> tuple[str, int]:
            return cache.digest(host, self._assemble()), self._assemble().count("\n")

        self._key, self.n_lines = (
            cache.remembered(f"{name} {host}", cache.installation(), describe) if name else describe()
        )

    def address(self, finish: Finish) -> int:
        key = f"{self._key}_{finish.name}"
        with _lock:
            if not self.is_made(finish):
                code = _compile(self._assemble(), key, finish)
                cache.write(key, _OBJECT_FILE + key, code)
                _add(key, code)
            return _addresses[key]

    def is_made(self, finish: Finish) -> bool:
        """What is found in the cache is loaded, so that it is read only once."""
        key = f"{self._key}_{finish.name}"
        with _lock:
            if key not in _addresses and (code := cache.read(key, _OBJECT_FILE + key)):
                _add(key, code)
            return key in _addresses


def load(assembly: str) -> int:
    """Return the address of the function `@entry` in `assembly`."""
    return Code(lambda: assembly).address(Finish.PLAIN)


def _add(key: str, code: bytes) -> None:
    llvm, engine, _ = _backend()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _addresses[key] = engine.get_function_address(f"entry_{key}")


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
    if sys.platform == "win32":  # a function with over 4 kB of variables calls this
        llvm.add_symbol("__chkstk", ctypes.cast(ctypes.CDLL("ntdll")["__chkstk"], ctypes.c_void_p).value)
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


def _compile(assembly: str, key: str, finish: Finish) -> bytes:
    import llvmlite.binding as llvm

    level = {Finish.ROUGH: 0, Finish.PLAIN: 1, Finish.VECTORISED: 2}[finish]
    machine, module = (
        _target_machine(level),
        llvm.parse_assembly(assembly.replace("@entry(", f"@entry_{key}(")),
    )
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=level)
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.slp_vectorization = True
    builder = llvm.create_pass_builder(machine, tuning)
    if finish is Finish.VECTORISED:
        passes = builder.getModulePassManager()
    else:  # LLVM's own list of passes takes five times as long, and gains nothing on these loops
        passes = llvm.create_new_module_pass_manager()
        for name in ("sroa", "simplify_cfg", "always_inliner", "sccp", "simplify_cfg"):
            getattr(passes, f"add_{name}_pass")()
    passes.run(module, builder)
    return bytes(machine.emit_object(module))
