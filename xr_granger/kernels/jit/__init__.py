"""All that the kernels need from Numba: compiling, caching, vectors and pointers."""
