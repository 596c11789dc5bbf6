"""Arrays in, arrays out: ranks, shares, tails, the sweep, the search."""
