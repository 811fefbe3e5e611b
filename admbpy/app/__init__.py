"""The page that `admbpy app` serves. It gathers a table and some choices, and has no analysis of its own."""
