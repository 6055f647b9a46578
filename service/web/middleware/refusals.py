"""Answers for what the routes' own error handlers do not see."""

import logging
from dataclasses import dataclass

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import ServiceError, UnavailableError
from service.web.problems import problem_for

logger = logging.getLogger(__name__)


@dataclass
class Refusals:
    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        has_begun = False

        async def watched(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            await self.app(scope, receive, watched)
        except Exception as error:
            if has_begun:
                raise
            await problem_for(_as_refusal(error))(scope, receive, send)


def _as_refusal(error: Exception) -> ServiceError:
    if isinstance(error, ServiceError):
        return error
    logger.error("the request failed", exc_info=error)
    if isinstance(error, MemoryError):
        return UnavailableError("the service is short of memory; try again, or ask for less")
    return ServiceError("the service failed; its log has the cause, under this X-Request-ID")
