"""argparse, with examples in its help, one line for each error, and mrjob's options passed through."""

import argparse
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from mr_bounded.base.errors import InputError

_TASK_OPTIONS = "run_mapper", "run_reducer", "run_combiner", "run_spark", "step_num"  # mrjob's, not a user's


class _Formatter(argparse.HelpFormatter):
    def _fill_text(self, text: str, width: int, indent: str) -> str:
        """Examples keep their lines."""
        return text if "\n" in text else super()._fill_text(text, width, indent)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, examples: Sequence[str] = ()) -> None:
        text = description[0].upper() + description[1:] + "."
        if examples:
            text += "\n\nexamples:" + "".join(f"\n  {prog} {example}" for example in examples)
        usage = "%(prog)s [options] INPUT..."
        super().__init__(prog, usage, text, formatter_class=_Formatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        """mrjob's many options are looked up only if there is one that is not ours."""
        self.set_defaults(mrjob_args=[])
        end = arguments.index("--") if "--" in arguments else len(arguments)
        named, rest = arguments[:end], arguments[end + 1 :]
        known, unknown = self.parse_known_intermixed_args(named)
        # argparse takes an unknown option with a space in its value for an input.
        if unknown or any(name.startswith("--") for name in known.inputs):
            self._accept_mrjob_options()
        options = self.parse_intermixed_args(named)
        options.inputs = [*options.inputs, *rest]
        if not options.inputs:
            self.error("no INPUT was given; use - for standard input")
        return options

    def _accept_mrjob_options(self) -> None:
        from mrjob.job import MRJob

        for action in MRJob([]).arg_parser._actions:
            names = [name for name in action.option_strings if name not in self._option_string_actions]
            if names and action.dest not in _TASK_OPTIONS:
                self.add_argument(
                    *names, dest="mrjob_args", action=PassOn, nargs=action.nargs, help=argparse.SUPPRESS
                )


class PassOn(argparse.Action):
    """Collects an option in `mrjob_args`."""

    def __call__(self, parser: Any, options: Any, value: Any, name: str | None = None) -> None:
        values = value if isinstance(value, list) else [value]
        # Joined, a value may start with a dash.
        given = [f"{name}={value}"] if values == [value] and str(name).startswith("--") else [name, *values]
        options.mrjob_args = [*options.mrjob_args, *given]


def checked(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse would replace our message by its own."""

    def check(text: str) -> Any:
        try:
            return convert(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return check
