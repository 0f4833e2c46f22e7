"""How many knockoff copies were drawn, and why."""

from kofdp._base.words import counted


def used(
    n_copies: int,
    why: str,
    clear: int = 0,
    faint: int = 0,
    max_fdp: float | None = None,
    wanted: int = 0,
    limit: int | None = None,
    competed: tuple[int, int] | None = None,
    muted: int = 0,
) -> str:
    """`competed` has the numbers of candidates and of all hypotheses. With no `limit` on columns, rows ran out."""
    seen = f"since a pilot fit saw {counted(clear, 'clear signal') if clear else 'no clear signals'}"
    if faint:
        seen += f" and {faint} faint ones"
    short_of = "the rows leave" if limit is None else f"a limit of {limit:,} columns leaves"
    reason = {
        "asked": "as asked",
        "room": f"not {wanted}, since {short_of} room for no more",
        "certain": f"{seen}, strong enough to be certified with none false",
        "fdp": f"{seen}, too few for one knockoff to certify an FDP of {max_fdp or 0:g}",
        "enough": f"{seen}, enough for one knockoff at this alpha",
        "few": f"{seen}, too few for one knockoff at this alpha",
    }[why]
    said = ["One knockoff of each was" if n_copies == 1 else f"{n_copies} knockoff copies of each were"]
    said.append(f"used, {reason}.")
    if competed:
        said.append("Only the pilot's best {:,} of {:,} competed.".format(*competed))
    if muted:
        said.append(
            f"{muted:,} stood out in too few rows or clusters to differ from so many copies, and could not be selected."
        )
    return " ".join(said)


def varied(fewest: int, most: int) -> str:
    return f"The draws used {fewest} to {most}."


def no_room(n_copies: int, asked: int) -> str:
    return (
        f"There is room for only {n_copies} of the {asked} copies that were asked for. "
        "Under fixed-X each further copy of each competing column takes one row: model-X needs none."
    )
