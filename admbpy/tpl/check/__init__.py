"""The syntax tree to a typed tree: names resolved, overloads chosen, conversions written out."""
