"""What all kernels share: compiling, the cache on disk, scalar functions and sorting."""
