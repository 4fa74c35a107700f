"""What kernels are written with: vectors, the shared loops, and the compiler."""
