"""What routes are handed. These are coroutines so that they cost no trip to a thread."""

from typing import Annotated

from fastapi import Depends, Path, Request

from service.errors import UnsupportedMediaError
from service.sessions.context import DEFAULT_OWNER, Address, Resources

SessionId = Annotated[str, Path(examples=["ring"])]


async def _resources(request: Request) -> Resources:
    resources: Resources = request.app.state.resources
    return resources


async def _owner(request: Request) -> str:
    owner: str = request.scope.get("owner", DEFAULT_OWNER)
    return owner


async def address_of(request: Request, id: SessionId) -> Address:
    return Address(await _owner(request), id)


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def require_json(request: Request) -> None:
    if media_type(request) != "application/json":
        raise UnsupportedMediaError(
            "send the body with the header 'Content-Type: application/json' (curl: --json)"
        )


ResourcesOf = Annotated[Resources, Depends(_resources)]
OwnerOf = Annotated[str, Depends(_owner)]
AddressOf = Annotated[Address, Depends(address_of)]
