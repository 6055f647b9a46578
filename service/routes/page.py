"""The page and the API's documentation, which need no internet."""

from pathlib import Path

import fastapi_offline
from fastapi import APIRouter, HTTPException, Request, Response

from service.web.assets import STRICT_POLICY, asset, files_under

_SWAGGER = Path(fastapi_offline.__file__).parent / "static"
_FILES = files_under(Path(__file__).parents[1] / "page") | {
    f"docs/{name}": _SWAGGER / name for name in ("swagger-ui-bundle.js", "swagger-ui.css")
}
# Trusted types make the browser refuse to turn any text into markup.
_PAGE_POLICY = f"{STRICT_POLICY}; require-trusted-types-for 'script'"
# Swagger UI keeps its icons in its style sheet.
_DOCS_POLICY = STRICT_POLICY.replace("img-src 'self'", "img-src 'self' data:")

router = APIRouter(include_in_schema=False)


@router.get("/")
async def read_page(request: Request) -> Response:
    return asset(request, _FILES["index.html"], _PAGE_POLICY)


@router.get("/docs")
async def read_docs(request: Request) -> Response:
    return asset(request, _FILES["docs/index.html"], _DOCS_POLICY)


@router.get("/page/{name:path}")
async def read_page_file(request: Request, name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    return asset(request, _FILES[name])
