"""The singular value decomposition, by Golub and Reinsch's method.

ADMB neither sorts the values nor fixes the vectors' signs. The conventions below give its order and signs.
"""

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.algebra import Rows, identity_rows
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee

_MOST_SWEEPS = 60  # for one value
_NEGLIGIBLE = 1e-15  # beside the largest element


def _normal(items: list[float], first: int) -> list[float]:
    """The unit normal of the mirror that clears the items after `first`. It is zero if they all are."""
    normal = [0.0] * first + items[first:]
    length = fn.sqrt(sum([x * x for x in normal]))
    normal[first] += length if normal[first] >= 0 else -length
    length = fn.sqrt(sum([x * x for x in normal]))
    return [x / length for x in normal] if length else normal


def _reflect(rows: Rows, normal: list[float]) -> None:
    for items in rows:
        share = 2.0 * sum([x * y for x, y in zip(items, normal, strict=True)])
        for j in range(len(items)):
            items[j] -= share * normal[j]


def _turned(rows: Rows) -> Rows:
    return [[items[j] for items in rows] for j in range(len(rows[0]))]


def _bidiagonal(rows: Rows) -> tuple[Rows, Rows, Rows]:
    """U, B and V with `rows` = U B V', where B is square and has nothing but two diagonals."""
    size, mirrors = len(rows[0]), [[0.0]] * len(rows[0])
    right = identity_rows(size)
    for k in range(size):
        columns = _turned(rows)
        mirrors[k] = _normal(columns[k], k)
        _reflect(columns, mirrors[k])
        rows = _turned(columns)
        if k + 1 < size:
            _reflect(rows + right, _normal(rows[k], k + 1))
    columns = [[float(i == j) for i in range(len(rows))] for j in range(size)]
    for normal in reversed(mirrors):
        _reflect(columns, normal)
    return _turned(columns), rows[:size], right


def _rotate_columns(rows: Rows, i: int, j: int, kept: float, cleared: float) -> None:
    """Turn columns `i` and `j` by the angle that takes (kept, cleared) to (its length, 0)."""
    length = fn.sqrt(kept * kept + cleared * cleared)
    if length:
        cosine, sine = kept / length, cleared / length
        for items in rows:
            items[i], items[j] = cosine * items[i] + sine * items[j], cosine * items[j] - sine * items[i]


def _clear_by_rows(middle: Rows, left: Rows, i: int, j: int) -> None:
    """Turn rows `i` and `j` so as to clear the latter in column `i`."""
    pair = _turned([middle[i], middle[j]])
    _rotate_columns(left, i, j, middle[i][i], middle[j][i])
    _rotate_columns(pair, 0, 1, middle[i][i], middle[j][i])
    middle[i], middle[j] = _turned(pair)


def _sweep(left: Rows, middle: Rows, right: Rows, first: int, last: int) -> None:
    """One QR step with Wilkinson's shift, on the block from `first` to `last`."""
    before, end, link = middle[last - 1][last - 1], middle[last][last], middle[last - 1][last]
    earlier = middle[last - 2][last - 1] if last - 1 > first else 0.0
    gap = (before * before - end * end + earlier * earlier - link * link) / ieee(2.0 * link * before)
    root = fn.sqrt(gap * gap + 1.0)
    shift = end * end + link * link - link * before / (gap + (root if gap >= 0 else -root))
    top = middle[first][first]
    _rotate_columns(middle + right, first, first + 1, top - shift / top, middle[first][first + 1])
    for i in range(first, last):
        _clear_by_rows(middle, left, i, i + 1)
        if i + 1 < last:
            _rotate_columns(middle + right, i + 1, i + 2, middle[i][i + 1], middle[i][i + 2])


def _block_start(left: Rows, middle: Rows, last: int, least: float) -> int:
    """Where the block that ends at `last` begins. One with a zero on its diagonal is first split there."""
    for first in range(last, 0, -1):
        if abs(middle[first - 1][first]) <= least:
            return first
        if abs(middle[first - 1][first - 1]) <= least:
            for i in range(first, last + 1):
                _clear_by_rows(middle, left, i, first - 1)
            return first
    return 0


def decompose_into(matrix: Array, u: Array, w: Array, v: Array) -> None:
    """Fill `u`, `w` and `v` so that the matrix is u diag(w) v'. `u` has the matrix's own shape."""
    size = len(w)
    padding = [[0.0] * size for _ in range(len(matrix), size)]
    left, middle, right = _bidiagonal([u[u.low].matched(row) for row in u.matched(matrix)] + padding)
    least = _NEGLIGIBLE * max([max([abs(x) for x in items]) for items in middle])
    for last in reversed(range(size)):
        sweeps, first = 0, _block_start(left, middle, last, least)
        while first != last:
            if sweeps == _MOST_SWEEPS:
                raise Failure("the singular values of this matrix do not converge")
            _sweep(left, middle, right, first, last)
            sweeps, first = sweeps + 1, _block_start(left, middle, last, least)
    signs = [-1.0 if middle[k][k] < 0 else 1.0 for k in range(size)]
    w.put([abs(middle[k][k]) for k in range(size)])
    for i in range(len(u)):
        u[u.low + i].put(left[i])
    for i in range(size):
        v[v.low + i].put([sign * x for sign, x in zip(signs, right[i], strict=True)])
