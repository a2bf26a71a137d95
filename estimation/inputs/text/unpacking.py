"""A file's bytes, out of any gzip or zip archive, and never more of them than the limit."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import IO

from estimation.core.errors import InputError, some
from estimation.inputs.text import size_limits
from estimation.inputs.text.folders import may_be_table, unreadable

ZIP_START = b"PK\x03\x04"
_GZIP_START = b"\x1f\x8b"
_PIECE = 1 << 20
# RuntimeError is how zipfile reports a password, or a method that it lacks.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def unpacked_bytes(path: Path) -> bytes:
    """Read and unpack a file. A workbook stays zipped, once its parts are known to be within the size limit."""
    file = str(path)
    try:
        size_limits.refuse_over(size_limits.MOST_BYTES, path.stat().st_size, "bytes", file)
        with path.open("rb") as stream:
            content = _read_within_limit(stream, "bytes", file)
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        if content.startswith(_GZIP_START):
            with gzip.open(io.BytesIO(content)) as unpacked:
                content = _read_within_limit(unpacked, "bytes once unpacked", file)
        # Twice, for a zipped workbook.
        return _unzipped(_unzipped(content, file), file)
    except InputError:
        raise
    except _DAMAGE:
        cause = "The archive or workbook is damaged, cut short or locked by a password."
        raise InputError(cause, "Download or save it again, or give the table as CSV.", file) from None


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, what: str, file: str) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        size_limits.refuse_over(size_limits.MOST_BYTES, content.tell() + len(piece), what, file)
        content.write(piece)
    return content.getvalue()


def _unzipped(content: bytes, file: str) -> bytes:
    if not content.startswith(ZIP_START):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never gives more of a part than the archive declares.
        size_limits.refuse_over(
            size_limits.MOST_BYTES, sum(part.file_size for part in archive.infolist()), "bytes once unpacked", file
        )
        if "[Content_Types].xml" in archive.namelist():
            return content
        tables = [name for name in archive.namelist() if may_be_table(Path(name)) and not name.endswith("/")]
        if len(tables) != 1:
            held = f"several tables ({some(tables, 3)})" if tables else "no CSV or .xlsx table"
            cause = f"The archive holds {held}."
            raise InputError(cause, "Unpack it and give the folder, or save the table as CSV.", file)
        with archive.open(tables[0]) as unpacked:
            return _read_within_limit(unpacked, "bytes once unpacked", file)
