"""How good a draw of knockoffs is."""

from kofdp.report.sentences import Words


def closeness(median: float, largest: float) -> str:
    return (
        f"A knockoff's correlation with its feature is {median:.2f} at the median and {largest:.2f} at most; "
        "lower gives more power."
    )


def moments(error: float, tolerance: float) -> str:
    if not tolerance:
        return "The knockoffs match the features' second moments by construction."
    return (
        f"Swapping features with their knockoffs changes a correlation by at most {error:.2f}; "
        f"chance alone can reach {tolerance:.2f}."
    )


def too_close(median: float) -> Words:
    return Words(
        f"The knockoffs are too close to their features to have much power (median correlation {median:.3f}).",
        "Test correlated features together with groups='auto', or add rows.",
    )


def mismatched(error: float) -> Words:
    return Words(
        f"The knockoffs do not match the features' correlations (off by up to {error:.2f}).",
        "Check any covariance or sampler that was given, or try groups='auto'.",
    )
