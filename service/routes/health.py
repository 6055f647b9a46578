"""Probes for a load balancer or an orchestrator."""

from fastapi import APIRouter
from pydantic import BaseModel

from service.sessions import catalog
from service.web.dependencies import ResourcesOf

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: str = "ok"


@router.get("/healthz")
async def health() -> Health:
    """The process lives."""
    return Health()


@router.get("/readyz")
def readiness(resources: ResourcesOf) -> Health:
    """The database answers."""
    catalog.ping(resources)
    return Health()
