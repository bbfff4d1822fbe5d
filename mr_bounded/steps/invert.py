"""Step 2: for each node w, list its surviving neighbours."""

from collections import Counter

import numpy as np

from mr_bounded.base.arrays import pairs_within
from mr_bounded.graph.lists import IN, Lists, count
from mr_bounded.steps.plumbing.job import Job, Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import SIZES, Grouped, Keyed, Record, step_output, tallies_apart


def reverse_entries(plan: Plan, records: Keyed) -> Keyed:
    """part: the survivors next to that part's nodes, and those nodes' own degrees."""
    parts = pieces = 0
    sizes: Counter[str] = Counter()
    for own_part, record in records:
        parts = record.info["parts"]
        if isinstance(record.body, Counter):
            sizes.update({f"announced_{name}": record.body[name] for name in SIZES})
            yield own_part, Record("invert", record.body)
            continue
        lists, pieces = record.body.inverted(), pieces + 1
        for part, piece in lists.split(lists.shares(parts)[lists.owner]):
            yield part, Record("invert", piece)
        yield own_part, Record("invert", lists.where(slice(0)).trimmed(keep=lists.in_degree > 0))
    yield 0, Record("invert", Counter(pieces_read=pieces))
    # Every part learns how much survived in all, so that every task of Step 3 chooses the same B.
    for part in range(parts if sizes.total() else 0):
        yield part, Record("invert", sizes)


def gather_lists(plan: Plan, parts: Grouped) -> Keyed:
    """part: the inverted lists."""
    for part, records in parts:
        tally: Counter[str] = Counter()
        lists = Lists.merge(tallies_apart(records, tally, {})).sorted().trimmed()
        lengths = count(lists.owner[lists.role & IN > 0], len(lists.ids))
        tally.update(lists=int(np.count_nonzero(lengths)), surviving_work=pairs_within(lengths))
        sizes = {name: tally.pop(f"announced_{name}", 0) for name in SIZES}
        yield from step_output("invert", part, lists, tally, sizes)


class Invert(Job):
    PHASES = (Phase("invert", reverse_entries, gather_lists, reads="filter"),)


if __name__ == "__main__":
    Invert.run()
