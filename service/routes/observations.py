"""Sending, listing and retracting readings."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from service.routes import SESSION
from service.schemas.common import RowId
from service.schemas.observations import (
    ObservationPage,
    ObservationPageQuery,
    Receipt,
    Retraction,
    Selection,
)
from service.sessions import log
from service.sessions.ingest import ingest
from service.web import delivery
from service.web.dependencies import AddressOf, ResourcesOf

router = APIRouter(prefix=f"{SESSION}/observations", tags=["observations"])


@router.post("", response_model=Receipt, openapi_extra=delivery.OPENAPI)
async def add_observations(
    resources: ResourcesOf, address: AddressOf, request: Request
) -> Response:
    """Add readings, at any times and in any order. A retry is always safe."""
    read = await delivery.delivery_reader(request)

    def take() -> str:
        return ingest(resources, address, read).model_dump_json()

    return Response(await run_in_threadpool(take), media_type="application/json")


@router.get("")
def list_observations(
    resources: ResourcesOf, address: AddressOf, query: Annotated[ObservationPageQuery, Query()]
) -> ObservationPage:
    """In order of id, by pages."""
    return log.page(resources, address, query)


@router.delete("")
def retract_observations(
    resources: ResourcesOf, address: AddressOf, selection: Annotated[Selection, Query()]
) -> Retraction:
    """Retract by sensor or period. Answers become what they would have been without them."""
    return log.retract(resources, address, selection)


@router.delete("/{observation_id}")
def retract_observation(
    resources: ResourcesOf, address: AddressOf, observation_id: RowId
) -> Retraction:
    return log.retract_one(resources, address, observation_id)
