"""Hamazaki and others (2012): the Kuskokwim River Chinook goal."""
