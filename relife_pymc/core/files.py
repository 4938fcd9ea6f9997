"""Write a file so that a failure leaves the earlier one whole."""

from __future__ import annotations

import errno
import os
import uuid
from pathlib import Path


def replace_file(path: Path, content: bytes | memoryview, what: str) -> None:
    """Write beside the target and then rename. `what` names the content in an error."""
    target = path.resolve()  # so that a link stays a link
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        mode = path.stat().st_mode if path.exists() else None
        # A rename would take no notice of these.
        if mode and not (mode & 0o222 and os.access(path, os.W_OK)):
            raise PermissionError(errno.EACCES, "the file is read-only")
        if mode and not path.is_file():  # such as a pipe
            path.write_bytes(content)
            return
        with open(scratch, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if mode:
            scratch.chmod(mode)
        os.replace(scratch, target)
    except OSError as error:
        raise OSError(error.errno, f"cannot save {what}: {error.strerror}", str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)
