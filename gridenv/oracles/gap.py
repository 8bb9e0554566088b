"""The certified gap, which every method reports in the same terms."""

AIMED_GAP = 1e-8
ACCEPTED_GAP = 5e-7  # the most that the interior-point method accepts when it misses the aim


def relative_gap(welfare: float, upper_bound: float, gross: float, stake: float) -> float:
    """|upper bound − welfare| over |welfare|. A bound below the welfare counts against it too.

    An optimum near zero has no relative gap, so the divisor has two floors.

    Args:
        gross: The sum of the sizes of the welfare's terms, whose rounding it inherits.
        stake: The worth of an ordinary use in every home and step that may have one, and of what
            batteries could trade.
    """
    return abs(upper_bound - welfare) / max(abs(welfare), 1e-3 * gross, 1e-6 * stake, 1e-300)
