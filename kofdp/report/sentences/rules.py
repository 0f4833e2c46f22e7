"""How a list was made at an FDR level. Each text follows the word "by"."""

from kofdp.report.sentences import Words


def benjamini_hochberg() -> Words:
    return Words("Benjamini-Hochberg", cites=("benjamini",))


def knockoffs(n_copies: int, n_draws: int) -> Words:
    copies = f" with {n_copies} copies" if n_copies > 1 else ""
    if n_draws > 1:
        return Words(f"knockoffs{copies}, averaged over {n_draws} draws,", cites=("barber", "ren"))
    return Words(f"knockoff+{copies}", cites=("barber",))


def lei_fithian(s: float, lam: float) -> Words:
    return Words(f"Lei and Fithian's procedure (s = {s:g}, lam = {lam:g})", cites=("lei",))


def lord() -> Words:
    return Words("LORD", cites=("ramdas",))
