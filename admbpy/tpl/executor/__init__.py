"""A register machine that runs a translated template, and the library that it calls, at machine speed.

`lowering` turns Python functions into instructions, `linker` loads them, and `processor` executes them on the
cells of a `heap`. Whatever the processor cannot do, `machine` has CPython do, on views of the same cells.
"""
