"""The tables that the exact engine works out once for each stage."""

from dataclasses import dataclass
from itertools import accumulate
from operator import mul

import numpy as np

from ...arrays import Ints, aligned_zeros
from ...inputs.dispatch import dispatch_ranks
from ...inputs.groups import groups_of
from ..drive import drives_of
from ..stages import Stages
from .dispatch import DispatchRanks, Streams, fill_tables
from .reach import NO_REACH, Reach, make_reach
from .space import LOW, TILE, Group, Space


@dataclass(frozen=True)
class Tables:
    """A stage's numbering of states, its dispatch lists, and the terms that give its drives and service levels."""

    space: Space
    lists: DispatchRanks
    reach: Reach


def make_tables(stages: Stages, groups: list[Group], geography: int, mix: int) -> Tables:
    """Return the tables for some groups of units, under one geography and one mix of calls."""
    instance, call_groups = stages.instance, groups_of(stages.instance)
    places = [(int(stages.base[group[0]]), int(stages.unit_type[group[0]])) for group in groups]
    dispatch_groups, spare = sorted(set(places)), max(0, LOW - len(groups))
    dispatch_group_of = np.array([dispatch_groups.index(place) for place in places] + [-1] * spare)
    bases, types = np.array(dispatch_groups, np.int64).reshape(-1, 2).T
    lists = _lists(stages, geography, dispatch_group_of, bases, types)

    sizes = [len(group) for group in groups] + [1] * spare
    stride = [*accumulate((size + 1 for size in sizes), mul, initial=1)]
    shape, most = (stride[-1] // TILE, len(sizes)), stride[-1] * len(sizes) + 2 * TILE
    entries = (most, most, most * instance.scenes_differ, stride[-1] * call_groups.is_single)
    tables = [aligned_zeros(size, np.float32) for size in entries]  # unused pages cost nothing
    space = Space(np.array(stride), np.array(sizes), np.zeros(shape, np.int16), np.zeros(shape, np.uint32), *tables)

    shares = instance.demand.mixes[0][mix]
    minutes = instance.geographies[geography].minutes[bases, None] * instance.travel_factors[:, None]
    in_time = drives_of(instance).in_time[geography][:, :, bases].transpose(1, 2, 0, 3)
    streams = Streams(
        share=shares.ravel(),
        longer=(instance.scene_factors - 1).repeat(shares.shape[1]),
        minutes=minutes.reshape(len(bases), shares.size),
        in_time=np.ascontiguousarray(in_time.reshape(len(in_time), len(bases), shares.size)),
    )
    full = np.empty(stride[-1], np.int32)
    fill_tables(space, lists, streams, full)
    return Tables(
        space, lists, NO_REACH if call_groups.is_single else make_reach(lists, streams, full, call_groups.zone_of)
    )


def _lists(stages: Stages, geography: int, dispatch_group_of: Ints, bases: Ints, types: Ints) -> DispatchRanks:
    """Rank the dispatch groups, which have these bases and unit types, for every stream of calls."""
    instance = stages.instance
    if len(instance.priorities) == 1 == len(instance.unit_types):  # no two dispatch groups tie
        rank = np.ascontiguousarray(instance.geographies[geography].rank[:, bases])
        return DispatchRanks(dispatch_group_of, rank, dispatch_group_of[None], np.zeros(len(rank), np.int64))
    patterns: dict[tuple[int, ...], int] = {}
    ranks, pattern_of = [], []
    for priority in instance.priorities:
        handicaps = np.array(priority.handicaps)[types]
        ranks.append(dispatch_ranks(instance.geographies[geography], priority, bases, handicaps))
        tied = list(zip(bases.tolist(), handicaps.tolist(), strict=True))
        pattern = tuple(
            -1 if dispatch_group < 0 else tied.index(tied[dispatch_group])
            for dispatch_group in dispatch_group_of.tolist()
        )
        pattern_of.append(patterns.setdefault(pattern, len(patterns)))
    rank = np.ascontiguousarray(np.concatenate(ranks))
    return DispatchRanks(dispatch_group_of, rank, np.array(list(patterns)), np.repeat(pattern_of, len(instance.atoms)))
