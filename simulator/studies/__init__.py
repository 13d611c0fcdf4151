"""Questions that take many runs: validation, capacity and the comparison of controllers."""
