"""Kernels against the same functions run by Python, and the cache of machine code."""

import math
import subprocess
import sys

import numpy as np
import pytest

import admbpy
from admbpy.arrays import Floats, Ints
from admbpy.native import jit, kernel, kernels


def halved(n: int) -> int:
    return n // 2 if n % 2 == 0 else 3 * n + 1


@kernel
def mixture(n: int, whole: Ints, real: Floats) -> float:
    total = 0.0
    for i in range(n - 1, -1, -1):
        steps, k = 0, whole[i]
        while k > 1:
            k = halved(k)
            steps += 1
            if steps >= 50:
                break
        if not 3 < steps <= 40 or (real[i] < 0 and i % 2):
            continue
        whole[i] = steps << 1
        total += math.exp(-abs(real[i])) * max(steps, 7, i) / 3 - math.floor(real[i:][0])
    return total


def test_kernel_agrees_with_python():
    rng = np.random.default_rng(3)
    whole, real = rng.integers(1, 500, 200, dtype=np.int32), rng.normal(size=200)
    expected = whole.tolist()
    assert mixture(200, whole, real) == pytest.approx(mixture.function(200, expected, real), rel=1e-14)
    assert whole.tolist() == expected


def test_wrong_array_is_refused():
    with pytest.raises(TypeError, match="int32"):
        mixture(1, np.zeros(1), np.zeros(1))


def test_unsupported_python_is_refused():
    @kernel
    def listing(n: int) -> int:
        return [n][0]

    with pytest.raises(TypeError, match=r"listing cannot compile: \[n\]"):
        listing(1)


def test_damaged_or_unwritable_cache_is_harmless(folder, monkeypatch):
    def simplify_a_tape(cache):
        monkeypatch.setenv("ADMBPY_CACHE", str(cache))
        monkeypatch.setenv("PYTHONPATH", admbpy.__path__[0] + "/..")
        code = "from admbpy.tape.scalar import record; print(len(record(lambda x: [x[0] * x[0] + x[0] * x[0]], [1])))"
        return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout

    assert simplify_a_tape(folder / "cache") == "3\n"
    for cached in (folder / "cache").iterdir():
        cached.write_bytes(cached.read_bytes()[:-10])
    assert simplify_a_tape(folder / "cache") == "3\n"
    assert simplify_a_tape(cached / "under a file") == "3\n"


def test_checked_mode_names_the_kernel_and_spares_the_memory(folder, monkeypatch):
    (folder / "overrun.py").write_text(
        "import numpy as np\nfrom admbpy.arrays import Floats\nfrom admbpy.native import kernel\n"
        "@kernel\ndef spill(i: int, x: Floats) -> None:\n    x[1:][i] = 1.0\n"
        "whole = np.zeros(5)\n"
        "for i in (1, -1, 2, -2):\n"
        "    try:\n        spill(i, whole[1:4])\n    except IndexError as error:\n        print(i, error)\n"
        "print(whole)"
    )
    monkeypatch.setenv("ADMBPY_CHECKED", "1")
    monkeypatch.setenv("PYTHONPATH", admbpy.__path__[0] + "/..")
    lines = subprocess.run([sys.executable, "overrun.py"], capture_output=True, text=True).stdout.splitlines()
    assert lines == [f"{i} spill used an index out of range" for i in (2, -2)] + ["[0. 1. 0. 1. 0.]"]


def test_rough_code_gives_way_to_better_with_the_same_results(folder, monkeypatch):
    monkeypatch.setenv("ADMBPY_CACHE", str(folder))
    monkeypatch.setattr(kernels, "_LEAST_PATIENCE", 0.0)
    monkeypatch.setattr(kernels, "_PATIENCE_FOR_A_LINE", 0.0)
    made, compile_code = [], jit._compile
    monkeypatch.setattr(jit, "_compile", lambda *given: made.append(given[2].name) or compile_code(*given))

    @kernel(vectorise=True)
    def harmonic(n: int, terms: Floats) -> float:
        total = 0.0
        for i in range(n):
            terms[i] = 1.0 / (i + 1.5)
            total += terms[i] * 0.1
        return total

    call = harmonic.bind(1000, np.zeros(1000))
    assert (call(), made) == (harmonic.function(1000, np.zeros(1000)), ["ROUGH"])
    assert call() == call() == harmonic.function(1000, np.zeros(1000))
    assert made == ["ROUGH", "VECTORISED"]
