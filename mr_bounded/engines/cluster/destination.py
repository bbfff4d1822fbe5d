"""A result's folder on the cluster's file system, which is whole or absent.

The tasks write to a new folder beside it. That takes its name only once it is complete, so an earlier result
stays until then, and a failed run leaves nothing that looks like one.
"""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mr_bounded.base.errors import InputError
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.io.write.formats import TableFormat
from mr_bounded.io.write.staging import SUCCESS, is_file_name, is_our_result, mark_success


class Destination:
    def __init__(self, store: Store, uri: str, scratch: Path) -> None:
        self._store, self._uri, self._scratch = store, uri.rstrip("/"), scratch

    def check(self, inputs: Iterable[str], overwrite: bool) -> None:
        """Refuse a name that is not a folder's, and to replace anything but an earlier result."""
        store, uri = self._store, self._uri
        if is_file_name(uri) and not TableFormat.of(uri).parquet:
            raise InputError(
                f"a cluster writes a folder of parts, not one file such as {uri}; "
                "drop the ending, or make it .parquet"
            )
        if not (earlier := [_path(file) for file in store.files(literal(uri))]):
            return
        if not overwrite:
            raise InputError(f"{uri} exists; give --overwrite to replace it")
        if {_path(file) for pattern in inputs for file in store.files(pattern)} & set(earlier):
            raise InputError(f"{uri} is or holds an input, so it cannot be an output")
        names = [path.removeprefix(_path(uri) + "/") for path in earlier]
        if SUCCESS not in names or not is_our_result(names, store.head(f"{uri}/{SUCCESS}", 100)):
            raise InputError(
                f"{uri} holds more than a result of mr-bounded, so --overwrite will not remove it"
            )

    @contextmanager
    def replaced(self, columns: list[str], try_first: bool) -> Iterator[str]:
        """Gives the folder to write. With `try_first`, it is first seen to be writable."""
        store, output = self._store, f"{self._uri}.{uuid.uuid4().hex[:8]}.partial"
        if try_first:
            check_writable(store, output, self._scratch)
        try:
            yield output
            mark_success(self._scratch, columns)
            store.put(self._scratch / SUCCESS, f"{output}/{SUCCESS}")
        except BaseException:
            store.discard(output)
            raise
        store.remove(self._uri)
        store.move(output, self._uri)


def check_writable(store: Store, folder: str, scratch: Path) -> None:
    """Make a new folder, and remove it again."""
    (empty := scratch / "empty").touch()
    try:
        store.put(empty, f"{folder}/{SUCCESS}")
    except Exception as error:  # each file system has its own
        raise InputError(f"cannot write to {folder.rpartition('/')[0]}/: {error}") from None
    store.remove(folder)


def _path(uri: str) -> str:
    return uri.split("/", 3)[-1]
