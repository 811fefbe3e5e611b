"""One module for each topic of `scripts/benchmark.py`."""
