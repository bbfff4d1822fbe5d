"""Step 2: for each node w, list its surviving neighbours. From here on, entries carry numbers and not ids."""

from functools import lru_cache

from mr_bounded import graph
from mr_bounded.graph import semi_join
from mr_bounded.graph.record import Grouped, Keyed, Record
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


def send_numbers_to_neighbours(plan: Plan, lists: Keyed) -> Keyed:
    """part: its nodes' own numbers, and those of the survivors next to them."""
    numbers = lru_cache(1)(lambda part: [histograms.numbers(part) for histograms in plan.part_histograms])
    for part, record in lists:
        x, w = numbers(part)
        if record.kind == "nodes":
            own = {"id": record["id"], "x": x[record["rank"]], "w": w[record["in_rank"]]}
            yield part, Record("numbers", own | graph.parts.weights_in(record))
        else:
            record = semi_join.matching(record, plan.semi_join_keys)
            ends = {"owner": record["member"], "x": x.take(record["rank"])}
            inverted = Record("inverted", ends | graph.parts.weights_in(record))
            yield from graph.parts.by_part(inverted, "owner", plan.parts)


def gather_lists(plan: Plan, parts: Grouped) -> Keyed:
    """part: its survivors' names, and its nodes' inverted lists with the head of each."""
    for key, records in parts:
        lists = graph.parts.Inverted(records)
        yield key, lists.names(plan.survivors, as_text=plan.degrees.totals["text_parts"] > 0)
        yield key, lists.heads()
        yield from ((key, members) for members in lists.members())
        if plan.view.kind in ("out", "in"):
            yield from ((key, links) for links in lists.links(plan.survivors))
        del lists


class Invert(Job):
    PHASES = (Phase("invert", send_numbers_to_neighbours, gather_lists, reads="filter"),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Invert)
