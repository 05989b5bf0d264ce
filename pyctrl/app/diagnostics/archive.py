"""Reading zip files that came from elsewhere."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json

MAX_BYTES = 2**30
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
_MISSHAPEN = (ValueError, KeyError, TypeError, IndexError, AttributeError, AssertionError)


@contextmanager
def opened(file: Path | IO[bytes], source: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise BadInput(f"{source} unpacks to over 1 GB. Is it the right file?")
            yield archive
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise BadInput(f"Cannot read {source}: {error.strerror}. Check the path.") from error
    except (*_DAMAGE, *_MISSHAPEN, OSError) as error:
        raise BadInput(
            f"{source} is damaged, or is not from `pyctrl bundle`. Copy it again."
        ) from error


def json_in(archive: zipfile.ZipFile, name: str) -> Json:
    return dict(json.loads(archive.read(name)))
