"""The samples to analyse, with their trait and covariates, and a count of those left out."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kofdp._base.arrays import Array
from kofdp.design.columns.adjustment import Adjustment
from kofdp.design.columns.frames import to_pandas
from kofdp.findings import Finding, noted
from kofdp.genomics.genotypes.filters import in_words
from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.genotypes.samples import check_named, identified, identifiers, match_samples
from kofdp.genomics.phenotypes import traits

_MIN_DOF = 20
_MIN_CLASS = 10


@dataclass(frozen=True)
class Phenotypes:
    """A row for each sample. `dropped` counts the other samples, each under the first reason that applies."""

    samples: pd.MultiIndex
    y: Array
    trait_type: str
    covariates: Array
    dropped: dict[str, int]
    name: str | None = None
    clusters: Array | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def classes(self) -> Array | None:
        return self.y.astype(np.intp) if self.trait_type == traits.CASE_CONTROL else None

    def without(self, reasons: dict[str, Array]) -> "Phenotypes":
        """These phenotypes less the samples of each mask."""
        kept, dropped = np.ones(len(self.y), dtype=bool), dict(self.dropped)
        for reason, mask in reasons.items():
            dropped[reason] = int((kept & mask).sum())
            kept &= ~mask
        return replace(
            self,
            samples=self.samples[kept],
            y=self.y[kept],
            covariates=self.covariates[kept],
            clusters=None if self.clusters is None else self.clusters[kept],
            dropped={reason: count for reason, count in dropped.items() if count},
        )

    def adjustment(self, components: Array | None = None) -> Adjustment:
        """The projection off the covariates and `components`. An error if it leaves too little to analyse."""
        n = len(self.y)
        dropped = f" Samples dropped: {in_words(self.dropped)}." if self.dropped else ""
        if n <= _MIN_DOF:
            raise ValueError(f"Only {n} samples are left, and more than {_MIN_DOF} are needed.{dropped}")
        if self.y.min() == self.y.max():
            raise ValueError(f"The trait is the same in all {n:,} samples. Choose another.{dropped}")
        if self.classes is not None and (counts := np.bincount(self.classes)).min() < _MIN_CLASS:
            raise ValueError(
                f"There are {counts[1]:,} cases and {counts[0]:,} controls, "
                f"and at least {_MIN_CLASS} of each are needed.{dropped}"
            )
        adjustment = Adjustment(np.hstack([self.covariates, *([] if components is None else [components])]))
        if adjustment.dof < _MIN_DOF:
            raise ValueError(
                f"The covariates take {n - adjustment.dof:,} dimensions, too many for {n:,} samples. Use fewer."
            )
        if not adjustment.standardize(self.y[:, None])[1][0]:
            raise ValueError(
                "The covariates explain all of the trait. Leave out those that are made from it."
            )
        return adjustment


def match_phenotypes(
    genome: Genome, y: Any, covariates: Any, trait_type: str, clusters: Any = None
) -> Phenotypes:
    """Match `y`, `covariates` and `clusters` to the genotyped samples, and keep the samples that have every value."""
    check_named(genome.sets)
    samples, in_every_set = genome.samples
    fam = identifiers(genome.sets[0])
    if y is None:
        is_bed = genome.sets[0].file.path.suffix == ".bed"
        source = "column 6 of the .fam" if is_bed else "the first phenotype of the .psam"
        y = genome.sets[0].samples.phenotype.set_axis(fam).rename(source)
        if y.isin(["-9", "0", "NA"]).all():
            holder = "The .fam holds" if is_bed else "The genotypes' files hold"
            raise ValueError(f"{holder} no phenotype. Give a table of phenotypes, and name the trait.")
    findings: list[Finding] = []

    def aligned(data: Any, what: str) -> tuple[pd.DataFrame, Array, pd.DataFrame]:
        """The variables with a row for each sample; a mask of the samples that `data` has; and `data` as a table."""
        frame = identified(data, what, fam)
        if what != "covariates" and frame.shape[1] != 1:
            wanted = (
                "y must hold one trait"
                if what == "phenotypes"
                else "clusters must hold one label for each sample"
            )
            raise ValueError(f"{wanted}, got {frame.shape[1]} columns. Pass a single column.")
        match = match_samples(frame.index, what, samples)
        if match.how:
            findings.append(noted("phenotypes.respelled", what=what, how=match.how))
        variables = traits.as_variables(frame, what, findings)
        return variables.reindex(match.rows), match.rows >= 0, frame

    trait, has_trait, given = aligned(y, "phenotypes")
    name = given.columns[0] if isinstance(given.columns[0], str) and given.columns[0] else None
    values, trait_type = traits.code_trait(trait.iloc[:, 0], trait_type, findings)
    design, has_covariates, labels = np.empty((len(samples), 0)), np.ones(len(samples), dtype=bool), None
    if covariates is not None:
        table, has_covariates, _ = aligned(covariates, "covariates")
        design = traits.code_covariates(table)
    if clusters is not None:
        if isinstance(clusters := to_pandas(clusters), pd.Series):
            clusters = clusters.rename("cluster")  # a column of families may well be called FID
        labels = aligned(clusters, "clusters")[0].iloc[:, 0].to_numpy(dtype=object, na_value=None)
    dropped = {"no genotypes": len(given) - int(has_trait.sum())}
    return Phenotypes(samples, values, trait_type, design, dropped, name, labels, tuple(findings)).without(
        {
            "not among those to keep": ~genome.subset.samples(samples),
            "not in every file set": ~in_every_set,
            "not among the phenotypes": ~has_trait,
            "trait missing": np.isnan(values),
            "not among the covariates": ~has_covariates,
            "covariate missing": np.isnan(design.sum(axis=1)),
            **({} if labels is None else {"cluster missing": pd.isna(labels)}),
        }
    )
