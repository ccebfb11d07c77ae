"""Models, references and tables that several tests and the benchmarks share."""
