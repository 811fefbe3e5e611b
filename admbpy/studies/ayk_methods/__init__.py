"""Hilborn and others (2007): methods for goals in the AYK region."""
