"""The summary in words."""

from typing import Any

from mr_bounded.cli import evaluation

_SIGNS = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons", "|": "pipes"}
_FILES_SHOWN = 3


def describe(summary: dict[str, Any]) -> str:
    inputs = summary["inputs"]
    lines = [("input", _reading(report)) for report in inputs[:_FILES_SHOWN]]
    if len(inputs) > _FILES_SHOWN:
        lines.append(("input", f"and {len(inputs) - _FILES_SHOWN:,} more files"))
    graph = "{nodes:,} nodes, {edges:,} edges; {self_loops:,} self-loops and {duplicates:,} repeats dropped"
    lines.append(("graph", graph.format_map(summary) if summary["edges"] else "empty: it has no edges"))
    if summary["resumed"]:
        lines.append(("resumed", "after the steps " + ", ".join(summary["resumed"])))
    if steps := summary["steps"]:
        invert, group = steps["invert"], steps["group"]
        nodes = _share(summary["nodes"], steps["filter"]["nodes_kept"], "nodes")
        lines.append(
            (
                "Lemma 1",
                f"removed {nodes} and {_share(invert['work_before'], invert['work_kept'], 'additions')}",
            )
        )
        nodes = _share(group["nodes_before"], group["nodes_kept"], "nodes")
        tiles = f", over {group['tiles']:,} tiles" if group["blocks"] > 1 else ""
        lines.append(
            (
                "Lemma 2",
                f"removed {nodes} and {_share(invert['work_kept'], group['work_kept'], 'additions')}{tiles}",
            )
        )
    if summary["shuffle"]:
        shuffled = sum(step["bytes"] for step in summary["shuffle"].values())
        lines.append(("bytes", f"{shuffled:,} shuffled, {summary['side_read_bytes']:,} read as side data"))
    lines.append(
        ("seconds", ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in summary["seconds"].items()))
    )
    if summary["pairs"] is not None:
        lines.append((f"L = {summary['lower_bound']}", _result(summary)))
    lines += evaluation.describe(summary)
    return "\n".join(f"{label:<8} {text}" for label, text in lines)


def _share(before: int, kept: int, what: str) -> str:
    return f"{before - kept:,} of {before:,} {what} ({1 - kept / before if before else 0:.1%})"


def _result(summary: dict[str, Any]) -> str:
    pairs = f"{summary['pairs']:,} pair{'s' * (summary['pairs'] != 1)}"
    if summary["linked"] is None:
        return f"{pairs}; δ is not defined for a bipartite graph"
    if not summary["pairs"]:
        return "no pairs, so δ is undefined"
    return f"{pairs}, {summary['linked']:,} of them linked, δ = {summary['self_predictability']:.6f}"


def _reading(report: dict[str, Any]) -> str:
    delimiter, columns = report.get("delimiter"), report.get("columns")
    facts = [
        report["format"],
        report.get("compression"),
        report.get("encoding"),
        delimiter and f"split at {_SIGNS.get(delimiter, delimiter)}",
        {True: "a header", False: "no header", None: None}[report.get("header")],
        columns and "columns " + " and ".join(map(str, columns)),
        report.get("weights_ignored") and "weights ignored",
        report.get("skipped_rows") and f"{report['skipped_rows']:,} bad rows skipped",
    ]
    return f"{report['file']}: {', '.join(filter(None, facts))}"
