"""A .PJNZ file: a zip that holds a projection (.DP) and, if the epidemic was fitted in EPP, its data (.xml)."""

from __future__ import annotations

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from hiddenpop.errors import InputError
from hiddenpop.files.read import read_bytes

MOST_BYTES, MOST_PARTS = 200 * 10**6, 2000  # unpacked


def read_parts(path: Path) -> dict[str, bytes]:
    """The parts that are used, by their endings: .dp, and perhaps .xml."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            parts = [part for part in archive.infolist() if "__MACOSX" not in part.filename]
            if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > MOST_BYTES:
                raise InputError(
                    f"{path.name} unpacks to more than {MOST_BYTES // 10**6} MB or {MOST_PARTS:,} files, which is the "
                    "limit."
                )
            endings = [PurePosixPath(part.filename).suffix.lower() for part in parts]
            if endings.count(".dp") != 1:
                raise InputError(
                    f"{path.name} is no Spectrum file: it holds {endings.count('.dp')} projections (.DP), and not one. "
                    "Give the .PJNZ file that Spectrum saved."
                )
            stem = parts[endings.index(".dp")].filename[:-3]
            in_order = sorted(zip(endings, parts, strict=True), key=lambda pair: pair[1].filename.startswith(stem))
            wanted = {ending: part for ending, part in in_order if ending in (".dp", ".xml")}
            return {ending: archive.read(part) for ending, part in wanted.items()}
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError, ValueError, zlib.error) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path.name} is damaged, or is no Spectrum file: it cannot be unzipped. Save it again from Spectrum."
        ) from error
