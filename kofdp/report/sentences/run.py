"""What happened around a command's analysis."""


def warning(message: str) -> str:
    """A warning that came with no finding, such as another library's."""
    return message


def simulated(n_samples: int, n_variants: int, seed: int) -> str:
    return f"Simulated: a trait and {n_variants} linked genetic variants in {n_samples:,} people, with seed {seed}."


def truth(n_false: int, fdp: float, n_found: int, n_causal: int) -> str:
    return (
        f"The truth, known because the study is simulated: {n_false} false, a real FDP of {fdp:.3f}; "
        f"{n_found} of the {n_causal} causal variants were found."
    )
