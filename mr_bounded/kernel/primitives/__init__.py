"""The data structures and instructions that the kernels share. They know nothing of the paper."""
