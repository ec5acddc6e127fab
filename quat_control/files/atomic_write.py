"""Write a file so that it is never seen, or left, half written."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path


def write_whole(path: Path, content: str | bytes, errors: str = "strict") -> None:
    """A file that is already there is replaced only once the new one is whole.

    A link is followed and kept. `errors` is what to do with text that UTF-8 cannot hold.
    """
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.write(content if isinstance(content, bytes) else content.encode("utf-8", errors))
            file.flush()
            os.fsync(file.fileno())  # Some file systems tell of a full disk only now.
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
