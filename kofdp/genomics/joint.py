"""One lasso on the screened groups of all blocks, beside their knockoffs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kofdp._base.arrays import Array, Indices
from kofdp.genomics.cuts import stream
from kofdp.genomics.filters import check_genome_left
from kofdp.genomics.grouping import Grouping
from kofdp.genomics.prepare import Prepared
from kofdp.genomics.screening import Candidate, Screened, Search, Shortlist
from kofdp.knockoffs.pairs import RowPair
from kofdp.statistics.coefficients import lasso_coef
from kofdp.statistics.swap import score_swapped


@dataclass(frozen=True)
class Statistics:
    """The groups, and for each its statistic, the sign of its lead's effect, and whether it survived screening."""

    grouping: Grouping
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
    grouping, shortlist = Grouping(prepared.scan.dropped), Shortlist(room)
    for block in filter(None, blocks):
        shortlist.offer(block.candidates, grouping.add(block.groups))
    check_genome_left(grouping.dropped)
    leads = grouping.leads
    W, direction = np.zeros(len(leads)), np.zeros(len(leads), dtype=np.intp)
    candidates = sorted(shortlist.candidates, key=lambda candidate: candidate.group)
    entered = [candidate.group for candidate in candidates]
    W[entered], direction[entered] = fit_lasso(prepared, candidates, stream(search.seed))
    in_lasso = np.isin(np.arange(len(leads)), entered)
    return Statistics(grouping, W, direction, in_lasso)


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
