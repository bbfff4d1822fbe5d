"""Step 2: for each node w, list its surviving neighbours. Any two of them have w in common.

From here on, entries carry 32-bit numbers and not ids: x for a survivor, and w for a neighbour.
"""

from functools import lru_cache

from mr_bounded import graph
from mr_bounded.graph import semi_join
from mr_bounded.graph.record import Grouped, Keyed, Record
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


def mapper(plan: Plan, lists: Keyed) -> Keyed:
    """Emits each node's own `numbers` to its part, and each entry, `inverted`, to the neighbour's part."""
    numbers = lru_cache(1)(lambda part: [histograms.numbers(part) for histograms in plan.part_histograms])
    for part, record in lists:
        x, w = numbers(part)
        if record.kind == "nodes":
            own = {"id": record["id"], "x": x[record["rank"]], "w": w[record["in_rank"]]}
            yield part, Record("numbers", own | graph.parts.weights_in(record))
        elif record.kind == "excluded":
            pairs = Record("excluded", {"owner": record["member"], "x": x.take(record["rank"])})
            yield from graph.parts.by_part(pairs, "owner", plan.parts)
        else:
            record = semi_join.matching(record, plan.semi_join_keys)
            ends = {"owner": record["member"], "x": x.take(record["rank"])}
            inverted = Record("inverted", ends | graph.parts.weights_in(record))
            yield from graph.parts.by_part(inverted, "owner", plan.parts)


def reducer(plan: Plan, parts: Grouped) -> Keyed:
    """Emits the `names` of a part's survivors, and the `heads` and `members` of its nodes' inverted lists.

    It adds any `excluded` pairs, a directed graph's `links`, and `neighbour_ids` if the query names those.
    """
    as_text = plan.degrees.totals["text_parts"] > 0
    for key, records in parts:
        lists = graph.parts.Inverted(records)
        yield key, lists.names(plan.survivors, as_text)
        yield key, lists.heads()
        yield from ((key, members) for members in lists.members())
        yield from ((key, pairs) for pairs in lists.excluded_pairs(plan.survivors))
        if plan.view.kind in ("out", "in", "path"):
            yield from ((key, links) for links in lists.links(plan.survivors))
        if plan.with_neighbour_ids:
            yield from ((key, named) for named in lists.neighbour_ids(plan.cuts, as_text))
        del lists  # before the next are built


class Invert(Job):
    PHASES = (Phase("invert", mapper, reducer, reads="filter"),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Invert)
