"""What a run found and what each step kept, in the form that --summary writes."""

from typing import Any

from mr_bounded.base.counters import RunCounter
from mr_bounded.engines.engine import Engine

VERSION = 1


def graph_figures(engine: Engine) -> dict[str, int]:
    """nodes, edges, self_loops and duplicates, of the user's graph."""
    counters = engine.last.counters
    copies = 2 if engine.kind == "path" else 1  # the engines see each node and each row twice
    loops, rows = counters[RunCounter.SELF_LOOPS] // copies, counters[RunCounter.ROWS] // copies
    edges = counters[RunCounter.ARCS] // (2 if engine.kind == "undirected" else copies)
    nodes = counters[RunCounter.NODES] // copies
    return {"nodes": nodes, "edges": edges, "self_loops": loops, "duplicates": rows - loops - edges}


def delta(linked: int | None, pairs: int | None) -> float | None:
    """Self-predictability. Where there are no pairs it is undefined, not 0."""
    return linked / pairs if pairs and linked is not None else None


def summarise(engine: Engine) -> dict[str, Any]:
    run, counters = engine.last, engine.last.counters
    counted = RunCounter.PAIRS in counters  # some queries never see all the pairs
    pairs = counters[RunCounter.PAIRS] if counted else None
    linked = counters[RunCounter.LINKED] if counted and engine.kind != "bipartite" else None
    steps: dict[str, dict[str, int]] = {}
    has_steps = counted and engine.kind != "path"  # whose steps work on copies of the nodes
    if RunCounter.TILES in counters and has_steps:
        steps = {
            "filter": {
                "nodes_kept": counters[RunCounter.SURVIVORS],
                "entries_kept": counters[RunCounter.SURVIVING_ARCS],
            },
            "invert": {
                "lists": counters[RunCounter.LISTS],
                "work_before": counters[RunCounter.WEDGES],
                "work_kept": counters[RunCounter.SURVIVING_WEDGES],
            },
            "group": {
                "blocks": run.blocks,
                "tiles": counters[RunCounter.TILES],
                "nodes_before": counters[RunCounter.WITH_GROUPS],
                "nodes_kept": counters[RunCounter.WITH_MANY_GROUPS],
                "work_kept": counters[RunCounter.EXAMINED_WEDGES],
            },
            "count": {"pairs_kept": counters[RunCounter.PAIRS]},
        }
    return {
        "version": VERSION,
        "runner": engine.settings.runner,
        "graph": engine.kind,
        **graph_figures(engine),
        "lower_bound": run.lower_bound if run.lower_bound >= 0 else None,
        "pairs": pairs,
        "linked": linked,
        "self_predictability": delta(linked, pairs),
        "pairs_examined": counters[RunCounter.EXAMINED_WEDGES] if has_steps else None,
        "steps": steps,
        "shuffle": run.shuffles,
        "side_read_bytes": counters[RunCounter.SIDE_BYTES],
        "resumed": run.resumed,
        "inputs": engine.reports,
        "seconds": {phase: round(seconds, 4) for phase, seconds in engine.progress.seconds.items()},
    }
