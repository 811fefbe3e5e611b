"""ADMB's file formats and users' tables."""
