"""Studies, comparisons, sweeps, benchmarks and their figures."""
