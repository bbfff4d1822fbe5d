"""Step 4: run the kernel on each tile. Only these tasks import Numba."""

from collections import Counter

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import to_arrow
from mr_bounded.graph.lists import Lists
from mr_bounded.graph.sizing import Place, tile_count
from mr_bounded.steps.plumbing.endings import ENDINGS
from mr_bounded.steps.plumbing.job import Job, Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Grouped, Keyed, Record, cut_rows, tallies_apart


def count_tiles(plan: Plan, tiles: Grouped) -> Keyed:
    """The query's rows. Where they have to be merged, the key is the part that their source is in."""
    from mr_bounded.graph.tiles import sides
    from mr_bounded.kernel.count import Effort
    from mr_bounded.queries.memo import Memo
    from mr_bounded.queries.tile import Tile

    query = plan.query
    for number, records in tiles:
        tally: Counter[str] = Counter()
        info: dict[str, int] = {}
        pieces = list(tallies_apart(records, tally, info))
        tally["pieces_read"] += len(pieces)
        lists = Lists.merge(pieces.pop() for _ in range(len(pieces)))
        threads = max(1, plan.cores // tile_count(info["blocks"]))
        place, effort = Place.numbered(number, info["blocks"]), Effort()
        tiles_here = [
            Tile(strip, Memo(block), shift, threads, tally, effort)
            for strip, block, shift in sides(lists, place, plan.view.kind, query.both_ways)
        ]
        for rows in (
            piece for tile in tiles_here for answer in query.answer(tile) for piece in cut_rows(answer)
        ):
            if not query.merges_by_source:
                yield number, Record("count", rows)
                continue
            parts = ids.stable_hash(rows["source"]) % np.uint64(plan.parts)
            for part in np.unique(parts).tolist():
                yield part, Record("count", rows.filter(to_arrow(parts == part)))
        tally.update(examined=effort.totals["examined"])
        yield 0, Record("count", tally, info)


class Count(Job):
    PHASES = (Phase("count", reducer=count_tiles, reads="group", keys="tiles"),)
    ENDINGS = ENDINGS


if __name__ == "__main__":
    Count.run()
