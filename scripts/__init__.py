"""Set-up, benchmarks and regeneration of data files."""
