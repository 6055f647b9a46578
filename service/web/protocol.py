"""uvicorn's HTTP protocol, with the two limits that no middleware is early enough to enforce.

Left alone it keeps headers of any length in memory, and waits for them for ever.
"""

import asyncio
from functools import cache
from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.limits import Limits
from service.web.problems import problem


@cache
def _max_header_bytes() -> int:
    return Limits().max_header_bytes


class BoundedHttp(HttpToolsProtocol):
    # Received since the parser last handed anything on.
    _held_bytes = 0
    _deadline_for_headers: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._expect_headers()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_expecting_headers()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._held_bytes += len(data)
        super().data_received(data)
        if self.transport.is_closing():
            return
        if self._held_bytes > _max_header_bytes():
            self._refuse(
                HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE,
                f"the URL and headers may have {_max_header_bytes()} bytes (DLF_MAX_HEADER_BYTES)",
            )
        elif self.cycle is None or self.cycle.response_complete:
            self._expect_headers()

    def on_headers_complete(self) -> None:
        self._held_bytes = 0
        self._stop_expecting_headers()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._held_bytes = 0
        super().on_body(body)

    def send_400_response(self, msg: str) -> None:
        self._refuse(
            HTTPStatus.BAD_REQUEST,
            "this is not valid HTTP/1.1; a URL must be percent-encoded and under 64 KiB",
        )

    def _expect_headers(self) -> None:
        if self._deadline_for_headers is None:
            self._deadline_for_headers = self.loop.call_later(
                self.timeout_keep_alive, self.transport.close
            )

    def _stop_expecting_headers(self) -> None:
        if self._deadline_for_headers is not None:
            self._deadline_for_headers.cancel()
            self._deadline_for_headers = None

    def _refuse(self, status: HTTPStatus, detail: str) -> None:
        answer = problem(status, detail, headers={"Connection": "close"})
        lines = [f"HTTP/1.1 {status.value} {status.phrase}".encode()]
        lines += [b"%s: %s" % header for header in answer.raw_headers]
        self.transport.write(b"\r\n".join([*lines, b"", answer.body]))
        self.transport.close()
