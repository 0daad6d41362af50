"""The benchmarks and their plots."""
