"""The parts of `admbpy goal`: an analysis of one stock's table, its results, and its page."""
