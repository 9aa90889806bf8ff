"""Finding the depth at which a criterion begins to hold, from few evaluations."""

import math
from collections.abc import Callable


def first_passing(excess: Callable[[int], float], failing: int, passing: int, steps: int) -> int:
    """Narrow a bracket by false position, and return the least depth that was seen to pass.

    A depth passes if its `excess` is at most zero.

    >>> first_passing(lambda depth: 26.5 - depth, failing=20, passing=40, steps=3)
    27
    """
    for _ in range(steps):
        if passing - failing < 2:
            break
        above, below = excess(failing), excess(passing)
        # Rounded, so that a resumed search asks for the same depths on any machine.
        share = round(above / (above - below), 3) if math.isfinite(above - below) else 0.5
        guess = min(max(failing + math.ceil(share * (passing - failing)), failing + 1), passing - 1)
        failing, passing = (failing, guess) if excess(guess) <= 0 else (guess, passing)
    return passing
