"""What a column of a river's table is: a harvest, or a project that counts fish, and where on the river."""

import math
from dataclasses import dataclass

from admbpy.salmon.reconstruction import AERIAL, WEIR

HARVEST, SONAR, MARK_RECAPTURE, CATCH_RATE = "harvest", "sonar", "mark-recapture", "catch rate"
ESTIMATE, INDEX = "estimate", "index"

RUN, BELOW, PASSAGE, ABOVE, ESCAPEMENT = "run", "below", "passage", "above", "escapement"
_ORDER_UPSTREAM = {RUN: -math.inf, BELOW: 1.0, PASSAGE: 2.0, ABOVE: 3.0, ESCAPEMENT: math.inf}

# Unless the user says otherwise: where a project of each kind is, and the share of the fish there that it counts.
USUAL: dict[str, tuple[str, float | None]] = {
    WEIR: (ESCAPEMENT, None),
    AERIAL: (ESCAPEMENT, None),
    INDEX: (ESCAPEMENT, None),
    CATCH_RATE: (RUN, None),
    SONAR: (PASSAGE, 1.0),
    MARK_RECAPTURE: (PASSAGE, 1.0),
    ESTIMATE: (PASSAGE, 1.0),
}
_FISH_AT = {RUN: "the run", PASSAGE: "the passage", ESCAPEMENT: "the escapement"}


@dataclass(frozen=True)
class Role:
    column: str
    kind: str
    name: str
    place: str | float  # a word, or a distance from the mouth; "" for a harvest that was given none
    share: float | None = None  # of the fish at its place; None if it is to be estimated
    cv: str | float = ""  # a column of CVs, or one for all years
    sd: str = ""  # a column of SDs
    group: str = ""  # of the projects that have one estimated error, on top of any of their own
    goal: tuple[float, float] | None = None

    @property
    def position(self) -> float:
        """Larger upstream. A harvest with no place is somewhere between the run and the escapement."""
        return _ORDER_UPSTREAM.get(self.place, 0.0) if isinstance(self.place, str) else self.place

    @property
    def meaning(self) -> str:
        """What it is taken for, in words."""
        place = self.place if isinstance(self.place, str) else f"at {self.place:g}"
        if self.kind == HARVEST:
            return f"harvest {place}".strip() + (" the passage" if place in (BELOW, ABOVE) else "")
        fish = _FISH_AT.get(place, f"the passage {place}")
        if self.share is None:
            return f"{self.kind}, in proportion to {fish}"
        return f"{self.kind} of {'all' if self.share == 1 else format(self.share, 'g')} of {fish}"


def usual_group(kind: str, share: float | None, has_own_error: bool) -> str:
    """An index's share of the river varies from year to year, however well its own fish are counted."""
    return "" if kind == HARVEST or (has_own_error and share is not None) else kind
