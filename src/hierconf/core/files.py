"""Writing files whole or not at all."""

import shutil
import uuid
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves the old content."""
    if path.exists() and not path.is_file():  # a device or pipe, which a rename would destroy
        path.write_bytes(content)
        return
    path = path.resolve()
    draft = path.with_name(f".hierconf-{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
