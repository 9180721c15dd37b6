"""Writes a document whole, or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from tailspec._base.errors import TailspecError
from tailspec._render.document import Document


def _rendered(document: Document, path: Path) -> bytes:
    if path.suffix.lower() == ".pdf":
        from tailspec._render import pdf

        return pdf.pages_of(document)
    if path.suffix.lower() in (".html", ".htm"):
        from tailspec._render import web

        return web.page(document)
    raise TailspecError(f"A report is saved as .html or .pdf; got {path.name!r}.")


def save(document: Document, path: Path) -> Path:
    path = path.expanduser()
    target = path.resolve()  # so that a link stays a link
    if not target.parent.is_dir():
        raise TailspecError(f"There is no folder {str(path.parent)!r}; make it first.")
    if target.is_dir():
        raise TailspecError(f'{str(path)!r} is a folder; name a file in it, such as "report.pdf".')
    content, draft = _rendered(document, path), target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
    return path
