"""What a run found and what each step kept, in the form that --summary writes."""

from typing import Any

from mr_bounded.engines.engine import Engine

VERSION = 1


def edge_count(engine: Engine) -> int:
    return engine.last.tally["arcs"] // (2 if engine.kind == "undirected" else 1)


def delta(linked: int | None, pairs: int | None) -> float | None:
    """Self-predictability. Where there are no pairs it is undefined, not 0."""
    return linked / pairs if pairs and linked is not None else None


def summarise(engine: Engine) -> dict[str, Any]:
    run, tally, edges = engine.last, engine.last.tally, edge_count(engine)
    counted = "pairs" in tally  # some queries never see all the pairs
    pairs = tally["pairs"] if counted else None
    linked = tally["linked"] if counted and engine.kind != "bipartite" else None
    steps: dict[str, dict[str, int]] = {}
    if "tiles" in tally and counted:
        steps = {
            "filter": {"nodes_kept": tally["survivors"], "entries_kept": tally["surviving_arcs"]},
            "invert": {
                "lists": tally["lists"],
                "work_before": tally["work"],
                "work_kept": tally["surviving_work"],
            },
            "group": {
                "blocks": run.blocks,
                "tiles": tally["tiles"],
                "nodes_before": tally["with_groups"],
                "nodes_kept": tally["with_many_groups"],
                "work_kept": tally["examined"],
            },
            "count": {"pairs_kept": tally["pairs"]},
        }
    return {
        "version": VERSION,
        "runner": engine.settings.runner,
        "graph": engine.kind,
        "nodes": tally["nodes"],
        "edges": edges,
        "self_loops": tally["self_loops"],
        "duplicates": tally["rows"] - tally["self_loops"] - edges,
        "lower_bound": run.lower_bound if run.lower_bound >= 0 else None,
        "pairs": pairs,
        "linked": linked,
        "self_predictability": delta(linked, pairs),
        "pairs_examined": tally["examined"] if counted else None,
        "steps": steps,
        "shuffle": run.shuffles,
        "side_read_bytes": tally["side bytes"],
        "resumed": run.resumed,
        "inputs": engine.reports,
        "seconds": {phase: round(seconds, 4) for phase, seconds in engine.progress.seconds.items()},
    }
