"""Room for the translator's recursion.

A program's first thread has 1 MB of stack on Windows, which a template within the parser's limits can use up
long before Python's own limit is reached. So the work is done in a thread whose stack is large enough for that limit.
"""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")

_RECURSION_LIMIT = 12_000  # the parser's limits keep every tree shallower than this
_STACK_BYTES = 64 * 2**20
_SECONDS_BETWEEN_LOOKS = 0.2  # on Windows, Ctrl-C cannot interrupt a wait

_one_at_a_time = threading.Lock()  # both settings are the whole program's


def with_room_to_recurse(work: Callable[[], Result]) -> Result:
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    with _one_at_a_time:
        limit, stack = sys.getrecursionlimit(), threading.stack_size(_STACK_BYTES)
        sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
        try:
            threading.Thread(target=run, daemon=True).start()
            while not outcome.done():
                wait([outcome], _SECONDS_BETWEEN_LOOKS)
        finally:
            threading.stack_size(stack)
            sys.setrecursionlimit(limit)
    return outcome.result()
