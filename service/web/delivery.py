"""From the body of a request to a delivery of readings."""

from collections.abc import Callable
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError

from service.schemas.observations import Delivery
from service.sessions.setup import Setup
from service.web.dependencies import require_json
from service.web.openapi import SCHEMAS

OPENAPI: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"$ref": SCHEMAS + "Delivery"}}},
    }
}


async def delivery_reader(request: Request) -> Callable[[Setup], Delivery]:
    """The body is parsed when the reader is called, off the event loop."""
    await require_json(request)
    body = await request.body()
    return lambda setup: _from_json(body)


def _from_json(body: bytes) -> Delivery:
    try:
        return Delivery.model_validate_json(body)
    except ValidationError as error:
        found = error.errors(include_url=False, include_input=False)
        raise RequestValidationError([{**e, "loc": ("body", *e["loc"])} for e in found]) from None
