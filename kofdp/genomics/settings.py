"""The choices behind a genome-wide run."""

from dataclasses import dataclass

import numpy as np

from kofdp._base.checks import check_choice, check_count, check_fraction
from kofdp.genomics.phenotypes.traits import TRAIT_TYPES


@dataclass(frozen=True)
class Settings:
    """The arguments of `select_loci` that shape the statistics, checked. They are described there."""

    trait_type: str = "auto"
    n_pcs: int | str = "auto"
    resolution: float = 0.5
    min_maf: float = 0.01
    max_missing: float = 0.1
    max_sample_missing: float = 0.2
    block_size: int = 1000
    screen: int = 5000
    kinship: bool | str = "auto"
    min_info: float = 0.3

    def __post_init__(self) -> None:
        check_choice("trait_type", self.trait_type, TRAIT_TYPES)
        if isinstance(self.n_pcs, str):
            check_choice("n_pcs, if not a whole number,", self.n_pcs, ["auto"])
        else:
            check_count("n_pcs", self.n_pcs)
        check_fraction("resolution", self.resolution)
        if check_fraction("min_maf", self.min_maf, zero=True) > 0.5:
            raise ValueError(f"min_maf is a minor allele's frequency, at most 0.5; got {self.min_maf!r}.")
        check_fraction("max_missing", self.max_missing, zero=True, one=True)
        check_fraction("max_sample_missing", self.max_sample_missing, zero=True, one=True)
        check_fraction("min_info", self.min_info, zero=True, one=True)
        check_count("block_size", self.block_size, minimum=50)
        check_count("screen", self.screen, minimum=10)
        if isinstance(self.kinship, str):
            check_choice("kinship, if not True or False,", self.kinship, ["auto"])
        elif not isinstance(self.kinship, bool | np.bool_):
            raise ValueError(
                f"kinship must be 'auto', True or False, got {type(self.kinship).__name__}. "
                "It is computed from the genotypes."
            )

    @property
    def looks_for_ancestry(self) -> bool:
        """False if the caller has turned off both the components and the kinship."""
        return bool(self.n_pcs or self.kinship)
