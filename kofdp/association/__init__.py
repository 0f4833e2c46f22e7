"""Testing each feature on its own, with a bound on the FDP that is calibrated by permutation."""

from kofdp.association.estimator import AssociationSelector

__all__ = ["AssociationSelector"]
