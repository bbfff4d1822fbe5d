"""Several hosts on one machine, made of Linux namespaces.

A host is a sleeping process that holds a network, a mount table and a host name of its own. Its cable leads
to a bridge in one more namespace, the switch, and there is no route beyond that. Nothing is added to the
machine's own network or mounts, so once the processes have ended, the kernel has removed all the rest.

The master and the workers each have a folder as their root. Of the machine they see only the system's
programs and Hadoop, read-only. The client sees all of the machine's files.
"""

import ctypes
import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from runners.hadoop import processes, software
from runners.hadoop.layout import SOURCES, ClusterFolder
from runners.hadoop.tools import ClusterError, java_home, run

MOST_WORKERS = 250  # one /24 network holds them
_NETWORK = "192.0.2"  # reserved for examples by RFC 5737, so it is no real network's
_SYSTEM_FOLDERS = "/usr", "/bin", "/sbin", "/lib", "/lib64", "/etc", "/sys"
_NAME_FILES = "hosts", "nsswitch.conf"
_READY = "the host is ready"
# As process 1, it has to reap orphans, which ignoring SIGCHLD does.
_HOLD = f"echo {_READY}; exec env --ignore-signal=CHLD sleep infinity"


def why_unavailable() -> str | None:
    """What keeps this machine from having several hosts, if anything does."""
    if sys.platform != "linux" or os.geteuid() != 0:
        return "a cluster of several hosts needs root, on Linux"
    if missing := [tool for tool in ("ip", "unshare", "nsenter", "pivot_root") if not shutil.which(tool)]:
        return f"a cluster of several hosts needs {missing[0]} (Debian: iproute2, util-linux)"
    try:
        run("unshare", "--net", "--mount", "--uts", "--pid", "--fork", "true")
    except ClusterError:
        return "a cluster of several hosts needs namespaces, which root may not make here"
    return None


@dataclass(frozen=True)
class Host:
    layout: ClusterFolder
    name: str
    number: int  # the end of its address

    @property
    def address(self) -> str:
        return f"{_NETWORK}.{self.number}"

    @property
    def disk(self) -> Path:
        return self.layout.data / "hosts" / self.name

    @property
    def is_running(self) -> bool:
        return processes.find(self.layout, self.name) is not None

    @property
    def pid(self) -> int:
        if holder := processes.find(self.layout, self.name):
            return holder.pid
        raise ClusterError(f"the host {self.name} is not running")

    def command(self, *command: str | Path) -> list[str]:
        """The command line that runs a command on this host, as one of its own processes."""
        enter = "nsenter", f"--target={self.pid}", "--net", "--mount", "--uts"
        if self.name == "client":  # it has no process table of its own, so signals reach the command
            return [*enter, f"--wd={Path.cwd()}", *map(str, command)]
        return [*enter, f"--pid=/proc/{self.pid}/ns/pid_for_children", *map(str, command)]

    @contextmanager
    def network(self) -> Iterator[None]:
        """Meanwhile, the sockets of this thread, and of the threads that it starts, are this host's."""
        with open("/proc/thread-self/ns/net") as usual, open(f"/proc/{self.pid}/ns/net") as its_own:
            _enter(its_own.fileno())
            try:
                yield
            finally:
                _enter(usual.fileno())

    def processes(self) -> list[psutil.Process]:
        with suppress(ClusterError, OSError):  # it is gone
            return list(_members(os.stat(f"/proc/{self.pid}/ns/uts")))
        return []

    def kill(self) -> None:
        """End every process on the host."""
        if not (holder := processes.find(self.layout, self.name)):
            return
        # While it is open, no other namespace can take this one's number.
        with open(f"/proc/{holder.pid}/ns/uts") as namespace:
            with suppress(psutil.NoSuchProcess):  # the holder ends with its child
                processes.kill_all(holder.children)  # process 1, with which the kernel ends the others
            processes.kill_all(lambda: list(_members(os.fstat(namespace.fileno()))))


class Hosts:
    def __init__(self, layout: ClusterFolder, workers: int) -> None:
        self.layout = layout
        self.switch = Host(layout, "switch", 0)
        self.master, self.client = Host(layout, "master", 1), Host(layout, "client", 2)
        self.workers = [Host(layout, f"worker{n}", 2 + n) for n in range(1, workers + 1)]

    def __iter__(self) -> Iterator[Host]:
        return iter([self.master, self.client, *self.workers])

    def names(self) -> str:
        """The text of each host's /etc/hosts."""
        return "127.0.0.1 localhost\n" + "".join(f"{host.address} {host.name}\n" for host in self)

    def start(self) -> None:
        (self.layout.conf / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
        _hold(self.switch, [], [])
        _ip(self.switch, "link add name bridge0 up type bridge")
        for host in self:
            for folder in "tmp", "home":
                (host.disk / folder).mkdir(parents=True)
            if host == self.client:
                _hold(host, [], _own_names(self.layout, Path("/")))
            else:
                _hold(host, ["--pid", "--fork", "--kill-child"], _own_root(host))
            cable = f"type veth peer name eth0 netns {host.pid}"
            _ip(self.switch, f"link add name {host.name} up master bridge0 {cable}")
            _ip(host, "link set lo up", f"address add {host.address}/24 dev eth0", "link set eth0 up")

    def lose(self, worker: Host) -> None:
        """As in a power cut: the cable goes first, so that the others are told nothing."""
        _ip(self.switch, f"link delete dev {worker.name}")
        worker.kill()
        shutil.rmtree(worker.disk)

    def stop(self) -> None:
        for host in self.client, *self.workers, self.master, self.switch:
            host.kill()


def _hold(host: Host, options: list[str], setup: Sequence[Sequence[str | Path]]) -> None:
    """Make the host's namespaces, and run the setup in them."""
    lines = [f"echo {host.name} > /proc/sys/kernel/hostname", *(shlex.join(map(str, line)) for line in setup)]
    unshare = "unshare", "--net", "--mount", "--uts", "--propagation=private", *options
    processes.start(host.layout, host.name, [*unshare, "sh", "-ec", "\n".join([*lines, _HOLD])])
    processes.wait_for(host.layout, host.name, lambda: _READY in processes.log(host.layout, host.name))


def _own_root(host: Host) -> list[Sequence[str | Path]]:
    """The commands that make the host's disk its root, with the software of a node on it."""
    layout, root = host.layout, host.disk

    def inside(path: str | Path) -> Path:
        return root / Path(path).relative_to("/")

    def bind(source: str | Path, target: str | Path, *options: str) -> Sequence[str | Path]:
        return "mount", "--bind", "-o", ",".join(["X-mount.mkdir", *options]), source, inside(target)

    system = [*filter(os.path.exists, _SYSTEM_FOLDERS), str(java_home()), sys.base_prefix]
    setup = [bind(root, "/"), *(bind(folder, folder, "ro") for folder in system)]
    checkout = SOURCES.resolve().parents[1]
    if any(checkout.is_relative_to(folder) for folder in system):  # as in /usr/src
        setup.append(("mount", "-t", "tmpfs", "nothing", inside(checkout)))
    setup += [
        bind(own, own, "ro") for own in (layout.lib, layout.conf, layout.launcher.parent, layout.python)
    ]
    setup.append(bind(layout.python, software.PYTHON_HOME, "ro"))
    if spark_jars := software.spark_jars():
        setup.append(bind(spark_jars, software.SPARK_JARS, "ro"))
    (layout.logs / host.name).mkdir()  # outside its disk, for a post-mortem
    return [
        *setup,
        bind(layout.logs / host.name, layout.logs),
        *_own_names(layout, root),
        ("mkdir", "-p", inside(layout.data), root / "dev", root / "proc"),
        ("mount", "--rbind", "/dev", root / "dev"),
        ("mount", "-t", "tmpfs", "shm", root / "dev/shm"),
        ("mount", "-t", "proc", "proc", root / "proc"),
        ("cd", root),
        ("pivot_root", ".", "."),  # which leaves the old root on top, to be taken away
        ("umount", "--lazy", "."),
        ("cd", "/"),
    ]


def _own_names(layout: ClusterFolder, root: Path) -> list[Sequence[str | Path]]:
    """The commands after which names are looked up in the cluster's list, and nowhere else."""
    return [("mount", "--bind", "-o", "ro", layout.conf / name, root / "etc" / name) for name in _NAME_FILES]


def _enter(namespace: int) -> None:
    if ctypes.CDLL(None).setns(namespace, 0):  # `os` has it only from Python 3.12
        raise ClusterError("cannot enter a host's network")


def _ip(host: Host, *commands: str) -> None:
    for command in commands:
        run("nsenter", f"--target={host.pid}", "--net", "ip", *command.split())


def _members(namespace: os.stat_result) -> Iterator[psutil.Process]:
    for process in psutil.process_iter():
        with suppress(OSError):  # it has ended
            if os.path.samestat(os.stat(f"/proc/{process.pid}/ns/uts"), namespace):
                yield process
