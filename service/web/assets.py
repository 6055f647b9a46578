"""Files for a browser, served from memory under a policy that lets nothing reach outside."""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import Request, Response

_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}
STRICT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def files_under(folder: Path) -> dict[str, Path]:
    """By relative name. A request is looked up here, and never joined to a path."""
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in found}


def asset(request: Request, path: Path, policy: str = STRICT_POLICY) -> Response:
    content, tag = _read(path)
    headers = {
        "ETag": tag,
        "Cache-Control": "no-cache",
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
    }
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(
        content, headers=headers, media_type=_MEDIA_TYPES.get(path.suffix, "text/plain")
    )


@cache
def _read(path: Path) -> tuple[bytes, str]:
    content = path.read_bytes()
    return content, f'"{hashlib.sha256(content).hexdigest()[:20]}"'
