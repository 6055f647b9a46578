"""Figures for Prometheus."""

import asyncio

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from service import metrics

router = APIRouter(tags=["operations"])


@router.get("/metrics", response_class=PlainTextResponse)
async def read_metrics() -> PlainTextResponse:
    """In Prometheus's text format, summed over this server's workers."""
    # Not on the routes' threads, which are all taken just when the figures matter.
    text = await asyncio.to_thread(metrics.exposition)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
