"""OLD NAME of steps/runtime."""  # OLD NAME: delete this folder

import sys
from importlib import import_module

_MOVED = {"ledger": "task_io", "endings": "survey"}
for _name in "records", "rows", "files", "plan", "phase", "job", "tasks", "side_data", "version_1", *_MOVED:
    _module = import_module(f"mr_bounded.steps.runtime.{_MOVED.get(_name, _name)}")
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _module
_splits = import_module("mr_bounded.steps.runtime.input_splits")
for _name in "ascii_path", "parse_lines", "parse_split":
    setattr(globals()["rows"], _name, getattr(_splits, _name))
globals()["ledger"].Ledger = globals()["ledger"].TaskIO
