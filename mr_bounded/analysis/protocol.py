"""The options that `evaluate` and `split` share, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.settings import fraction, optional_whole_number, seed_number, whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.io.negative_arrays import open_negatives
from mr_bounded.io.objects import open_pairs
from mr_bounded.io.source import Source

DEFAULT_PROBE_FRACTION = 0.1
_ALTERNATIVES = (
    ("probe", "probe_fraction", "split_at", "probe_per_node"),
    ("valid", "valid_fraction"),
    ("negatives", "sample_negatives", "negatives_per_link"),
)


@dataclass(frozen=True)
class Protocol:
    """How to choose the probe links, the validation links and the negatives. Each field is an option."""

    probe: Source | None = None
    probe_fraction: float | None = None
    split_at: object = None
    negatives: Source | None = None
    sample_negatives: int | None = None
    known_only: bool = False
    seed: int = 0
    probe_per_node: int | None = None
    valid: Source | None = None
    valid_fraction: float | None = None
    keep_connected: bool = False
    all_probe_links: bool = False
    negatives_per_link: int | None = None
    hard_negatives: bool = False

    @classmethod
    def of(cls, graph: Source, options: Mapping[str, Any]) -> "Protocol":
        """From the user's options by name, which must include every field and `pair_columns`."""
        given, columns = {field.name: options[field.name] for field in fields(cls)}, options["pair_columns"]
        for name in "probe", "valid":
            if given[name] is not None:
                given[name] = open_pairs(given[name], graph, columns, labels=True)
        if given["negatives"] is not None:
            given["negatives"] = open_negatives(given["negatives"], graph, columns)
        return cls(**given)

    def __post_init__(self) -> None:
        for names in _ALTERNATIVES:
            given = [_flag(name) for name in names if getattr(self, name) is not None]
            if len(given) > 1:
                raise InputError(f"give only one of {given[0]} and {given[1]}, not both")
        for name in "probe_fraction", "valid_fraction":
            if getattr(self, name) is not None:
                object.__setattr__(self, name, fraction(_flag(name), getattr(self, name)))
        for name in "probe_per_node", "sample_negatives", "negatives_per_link":
            object.__setattr__(self, name, optional_whole_number(_flag(name), getattr(self, name), 1))
        object.__setattr__(self, "seed", seed_number(self.seed))
        if self.hard_negatives and self.negatives_per_link is None:
            raise InputError("--hard-negatives needs --negatives-per-link K, to say how many")
        if self.valid is not None and self.probe is None:
            raise InputError("--valid goes with --probe; to hold out a validation set, give --valid-fraction")
        if self.keep_connected and not self.holds_out_links:
            raise InputError("--probe gives the probe links, so --keep-connected has nothing to choose")
        if (self.held_share or 0) + (self.valid_fraction or 0) >= 1:
            raise InputError(
                "--probe-fraction and --valid-fraction add up to 1 or more, and leave no training link"
            )

    @property
    def holds_out_links(self) -> bool:
        """Whether the training graph is less than the input."""
        return self.probe is None or self.valid_fraction is not None

    @property
    def held_share(self) -> float | None:
        """The share of the links that becomes the probe, if it is chosen that way."""
        is_chosen_otherwise = self.probe is not None or self.split_at is not None or self.probe_per_node
        return None if is_chosen_otherwise else self.probe_fraction or DEFAULT_PROBE_FRACTION

    def check_against(self, engine: Engine) -> None:
        """Refuse the options that do not suit this graph."""
        has_times, is_bipartite = engine.source.options.time is not None, engine.kind == "bipartite"
        if self.split_at is not None and not has_times:
            raise InputError("--split-at needs --time, to name the column of the times")
        if self.probe_per_node and not is_bipartite:
            raise InputError(
                "--probe-per-node holds out links of each first-side node, so it needs --bipartite"
            )
        if self.hard_negatives and is_bipartite:
            raise InputError(
                "hard negatives go by common neighbours, which a bipartite graph's two sides never have; "
                "drop --hard-negatives"
            )
        if self.all_probe_links and self.probe is None and (self.probe_per_node or not has_times):
            warn("--all-probe-links has no effect: this split holds out whole links, each once")

    def repeated(self, engine: Engine, repeats: int) -> list["Protocol"]:
        """With so many seeds in a row."""
        repeats = whole_number("--repeats", repeats, 1)
        draws_negatives = self.sample_negatives or self.negatives_per_link
        if repeats > 1 and not self.draws_links(engine) and not draws_negatives:
            raise InputError("--probe and --time fix the probe links, so --repeats would give equal rows")
        return [replace(self, seed=self.seed + repeat) for repeat in range(repeats)]

    def draws_links(self, engine: Engine) -> bool:
        """Whether the training graph depends on the seed."""
        return self.holds_out_links and engine.source.options.time is None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
