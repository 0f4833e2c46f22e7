"""From PLINK files to loci with a certified FDP."""

from kofdp.genomics.loci import Loci
from kofdp.genomics.run import select_loci

__all__ = ["Loci", "select_loci"]
