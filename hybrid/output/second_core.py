"""A file that is made in another process, while this one goes on with the rest."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from cases.atomic import Writer
from hybrid.processes.caller import ChildFailed, call_in_child


def begun_elsewhere(write: Writer, name: str) -> Writer:
    """A writer that waits for the other process's work, or does it itself if that failed."""
    thread = ThreadPoolExecutor(1)
    content = thread.submit(call_in_child, partial(_content, write, name), name, lambda: False)
    thread.shutdown(wait=False)

    def finish(file: Path) -> object:
        try:
            made = content.result()
        except (ChildFailed, OSError):
            made = None
        return write(file) if made is None else file.write_bytes(made)

    return finish


def _content(write: Writer, name: str) -> bytes:
    with TemporaryDirectory(prefix="hybrid-") as folder:
        write(file := Path(folder, name))
        return file.read_bytes()
