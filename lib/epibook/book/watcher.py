"""Log what a notebook reads and writes, one JSON pair a line.

A kernel finds a copy of this file as ``sitecustomize.py``, which Python imports as it starts. So
does every Python process that the kernel starts in turn. The log is written beside the copy.
"""

import json
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

LOG = "reads.jsonl"
_KINDS = {
    "open": "file",
    "sqlite3.connect": "file",
    "os.listdir": "folder",
    "os.scandir": "folder",
    "epibook.claims": "claims",
}


def _watch(folder: str) -> None:
    log = os.open(os.path.join(folder, LOG), os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _KINDS or isinstance(arguments[0], int):  # a number is an open file
            return
        kind, name = _KINDS[event], arguments[0]
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            kind = "written"
        with suppress(OSError):  # such as a deleted working folder: not the notebook's error
            if kind != "claims":
                name = os.path.abspath(os.fsdecode(name or "."))
            os.write(log, f"{json.dumps([kind, name])}\n".encode())

    sys.addaudithook(note)


if __name__ == "sitecustomize":
    _watch(os.path.dirname(__file__))
    # Make way for the installation's own file of this name, if it has one.
    sys.path.remove(os.path.dirname(__file__))
    ours = sys.modules.pop(__name__)
    try:
        import_module(__name__)
    except ImportError:
        sys.modules[__name__] = ours
