"""Kuskokwim River Chinook salmon run reconstruction (ADF&G 2022)."""
