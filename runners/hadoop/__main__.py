"""Start, use and stop a Hadoop cluster on this machine."""

import argparse
import logging
import os
import shlex
import signal
import sys

from runners.hadoop import ClusterError, down, environment, on_client, stop_host, up


def main() -> None:
    args = _parser().parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a killed start cleans up too
    try:
        if args.action == "up":
            up(args.dir, args.hosts)
        elif args.action == "down":
            down(args.dir)
        elif args.action == "stop-host":
            stop_host(args.dir, args.worker)
        elif args.action == "run":
            command = on_client(args.dir, args.command)
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the command would too
            os.execvp(command[0], command)
        else:
            for name, value in environment(args.dir).items():
                print(f"export {name}={shlex.quote(value)}")
    except (ClusterError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m runners.hadoop", description=__doc__)
    parser.add_argument("--dir", default=".hadoop", help="the cluster's own folder (default: %(default)s)")
    actions = parser.add_subparsers(dest="action", required=True)

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        added = actions.add_parser(name, help=summary, description=summary)
        added.add_argument("--dir", default=argparse.SUPPRESS, help="the cluster's own folder")
        return added

    action("up", "start it").add_argument(
        "--hosts", type=int, metavar="N", help="a master, a client and N workers, kept apart; needs root"
    )
    action("run", "run a command as its client, in the current folder").add_argument("command", nargs="+")
    action("env", "print the shell exports that select a cluster started without --hosts")
    action("stop-host", "let a worker die, with its disks").add_argument(
        "worker", type=int, help="counted from 1"
    )
    action("down", "stop it, and remove its data")
    return parser


if __name__ == "__main__":
    main()
