"""Summary statistics of a genome-wide association study, as z-scores in one set of columns."""

from kofdp.io.genetics.summary.reader import Summary, Tables

__all__ = ["Summary", "Tables"]
