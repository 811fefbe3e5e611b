"""Hot loops as machine code, with no C compiler.

A function marked `@kernel` is compiled through LLVM on its first call and cached on disk. It is written in
the subset of Python that `lowering` describes. Numba does this job more generally, but takes longer to
start than ADMB takes to compile and fit a model.
"""

from admbpy.native.kernels import Kernel, kernel
from admbpy.native.subset import apart, bits_of, float_of

__all__ = ["Kernel", "apart", "bits_of", "float_of", "kernel"]
