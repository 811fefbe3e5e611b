"""A stock's table and its assessment."""
