"""The 2022 Kuskokwim River Chinook run reconstruction."""
