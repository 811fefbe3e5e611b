"""The age-structured state-space Ricker model, with Kuskokwim River Chinook salmon as its example."""
