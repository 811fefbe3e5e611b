"""The syntax tree to a typed tree: names resolved, overloads chosen, conversions written out.

`checker.check` is the way in. The checker is one object, built in layers, and each file adds a layer to the one before:
`names`, `calls`, `expressions`, `variables`, `definitions`, `blocks`, `jumps`, `statements`, `bodies`, `checker`.

It keeps what has been declared in `scopes`, `types`, `functions` (with `overloads` and `packs`) and `classes` (each
one a `records.Record`). A function's body is checked only once something calls it.

The other files are plain functions on typed expressions, such as `conversions`, `operators`, `assignments`, `pointers`
and `widths`. `supplied` writes the code that C++ leaves unwritten. ADMB's and C's functions are in the `library`
files, and the C++ library is in `headers/`, as C++ that is translated like the user's own.
"""
