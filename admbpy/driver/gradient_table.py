"""`-display 2`: the final gradient in the layout of ADMB 12, which R2admb's `extract_gradient` reads."""

from admbpy.inference.optimise import Point

_ACROSS = 3


def format_gradient_table(point: Point) -> str:
    """Values are on the optimiser's scale. The reader takes their number from the line `Initial statistics`."""
    cells = [
        f"{i:3d} {x:9.5f} {g:12.5e} " for i, (x, g) in enumerate(zip(point.x, point.gradient, strict=True), 1)
    ]
    rows = ["|".join(cells[start : start + _ACROSS]) + "|" for start in range(0, len(cells), _ACROSS)]
    heading = "|".join(["Var     Value     Gradient "] * min(len(cells), _ACROSS))
    return "\n".join(
        [f"Initial statistics: {len(cells)} variables; at the end of the last phase:", heading, *rows]
    )
