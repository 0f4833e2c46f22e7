"""One lasso on the screened groups of all blocks, beside their knockoffs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.filters import EXPLAINED, check_genome_left
from kofdp.genomics.prepare import Prepared
from kofdp.genomics.screening import Candidate, Screened, Search, Shortlist
from kofdp.knockoffs.pairs import RowPair
from kofdp.statistics.coefficients import lasso_coef
from kofdp.statistics.swap import score_swapped


@dataclass(frozen=True)
class Statistics:
    """Attributes
    ----------
    groups, is_representative, dropped
        For each variant: its group or -1, whether it represents that group, and why it has none.
    leads, W, direction, in_lasso
        For each group: its lead variant, its statistic, the sign of the lead's effect, and whether it
        survived screening.
    """

    groups: Indices
    is_representative: Array
    dropped: Array
    leads: Indices
    W: Array
    direction: Indices
    in_lasso: Array


def start_search(prepared: Prepared, room: int, seed: np.random.SeedSequence) -> Search:
    """What the blocks need to screen their groups for a lasso on `room` representatives."""
    target = prepared.adjustment.standardize(prepared.phenotypes.y[:, None])[0][:, 0]
    n_variants = sum(len(block.piece.variants) for block in prepared.blocks)
    return Search(target.astype(np.float32), seed, room / n_variants)


def joint_statistics(
    prepared: Prepared, blocks: Iterable[Screened | None], search: Search, room: int
) -> Statistics:
    """Number the groups along the genome as their `blocks` arrive, then fit the lasso on the best."""
    dropped = prepared.scan.dropped.copy()
    groups, is_representative = np.full(len(dropped), -1), np.zeros(len(dropped), dtype=bool)
    leads: list[int] = []
    shortlist = Shortlist(room)
    for block in filter(None, blocks):
        groups[block.variants] = block.groups + len(leads)
        is_representative[block.variants] = block.is_representative
        shortlist.offer(block.candidates, len(leads))
        leads += block.leads.tolist()
    dropped[(groups < 0) & (dropped == "")] = EXPLAINED
    check_genome_left(dropped)
    W, direction = np.zeros(len(leads)), np.zeros(len(leads), dtype=np.intp)
    candidates = sorted(shortlist.candidates, key=lambda candidate: candidate.group)
    entered = [candidate.group for candidate in candidates]
    W[entered], direction[entered] = fit_lasso(prepared, candidates, search.stream())
    in_lasso = np.isin(np.arange(len(leads)), entered)
    return Statistics(groups, is_representative, dropped, np.array(leads), W, direction, in_lasso)


def fit_lasso(
    prepared: Prepared, candidates: list[Candidate], rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each candidate's W, and the sign of its fitted effect's covariance with its lead variant."""
    owner = np.repeat(np.arange(len(candidates)), [len(c.with_lead) for c in candidates])
    columns = np.vstack([c.features.T for c in candidates] + [c.knockoffs.T for c in candidates]).T
    phenotypes = prepared.phenotypes
    pair = RowPair(columns, phenotypes.y, phenotypes.classes, prepared.adjustment.basis)
    scores = score_swapped(lasso_coef, pair, owner, rng)
    assert scores.effects is not None
    along_lead = scores.effects[: len(owner)] * np.concatenate([c.with_lead for c in candidates])
    return scores.W, np.sign(np.bincount(owner, along_lead))
