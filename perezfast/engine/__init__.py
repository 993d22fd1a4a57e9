"""What runs the kernels: compiling, the SIMD type, stages and the tile loop. No physics."""
