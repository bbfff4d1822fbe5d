# OLD NAME: this whole file. Use queries/paths.py.
from typing import Any

from mr_bounded.queries.paths import PathPredictions


class WalkPredictions(PathPredictions):
    def __init__(self, bound: int, index: str, nodes: Any, top_k: Any, top: Any, min_score: Any) -> None:
        super().__init__(bound, index=index, nodes=nodes, top_k=top_k, top=top, min_score=min_score)
