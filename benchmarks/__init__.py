"""Timings and simulation studies. Run each from the repository root: python -m benchmarks.<name>."""
