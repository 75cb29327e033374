"""A simulated North Sea site, for the example and for the studies in benchmarks/."""
