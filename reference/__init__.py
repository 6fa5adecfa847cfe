"""Independent implementations and simulated data, for both the tests and the benchmarks."""
