"""The page of a stock's annual assessment."""
