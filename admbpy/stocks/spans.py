"""A range of numbers as one word of a command line."""

import argparse
import math
import re


def parse_span(text: str) -> tuple[float, float]:
    """`65000-120000`, with or without thousands commas; the upper end may be left off."""
    number = r"(\d+(?:\.\d+)?|\d{1,3}(?:,\d{3})+)"
    if match := re.fullmatch(rf"{number}(?:[-\u2013]{number}?)?", text.replace(" ", "")):
        lower, upper = (float(part.replace(",", "")) if part else math.inf for part in match.groups())
        if lower <= upper:
            return lower, upper
    raise argparse.ArgumentTypeError(f"must be LOW-HIGH, not {text}")
