"""The service, as commands talk to it."""

import argparse
import os
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from service.cli import CommandError

if TYPE_CHECKING:
    import httpx

DEFAULT_URL = "http://127.0.0.1:8000"
_BUSY = (429, 503)
_ATTEMPTS = 8
_LONGEST_WAIT = 30.0


class RefusedError(CommandError):
    """The service answered, and said no."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


def add_url_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--url",
        default=os.environ.get("DLF_URL") or DEFAULT_URL,
        help=f"the service (default: DLF_URL, or {DEFAULT_URL}); a key is read from DLF_API_KEY",
    )


def session_path(session: str) -> str:
    return f"/v1/sessions/{quote(session, safe='', errors='replace')}"


class Client:
    """Sends DLF_API_KEY, waits while the service is busy, and puts its errors in words."""

    def __init__(self, url: str) -> None:
        import httpx

        key = os.environ.get("DLF_API_KEY", "").strip()
        if not (key.isascii() and key.isprintable()):
            raise CommandError("DLF_API_KEY holds characters that no key has")
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise CommandError(f"{url!r} is not an address like {DEFAULT_URL}")
        self._url = url
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            # A large file may take minutes to assimilate.
            timeout=httpx.Timeout(None, connect=10),
            # A proxy cannot reach this machine's loopback.
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),
        )

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def request(
        self,
        method: str,
        path: str,
        *,
        stream: Callable[[], Iterable[bytes]] | None = None,
        **arguments: Any,
    ) -> "httpx.Response":
        """A successful answer. `stream` gives the body anew for each attempt."""
        import httpx

        for attempt in range(1, _ATTEMPTS + 1):
            if stream is not None:
                arguments["content"] = stream()
            try:
                response = self._http.request(method, path, **arguments)
            except httpx.ConnectError as error:
                cause = f"no service answers at {self._url} ({error})"
                raise CommandError(f"{cause}; start `dlf serve`, or give --url") from None
            except httpx.HTTPError as error:
                raise CommandError(f"the connection to {self._url} failed: {error}") from None
            if response.is_success:
                return response
            if response.status_code not in _BUSY or attempt == _ATTEMPTS:
                break
            asked = response.headers.get("Retry-After", "")
            time.sleep(min(float(asked) if asked.isdecimal() else attempt, _LONGEST_WAIT))
        raise RefusedError(response.status_code, _in_words(response))


def _in_words(response: "httpx.Response") -> str:
    try:
        detail = str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        detail = f"the answer was {response.status_code} {response.reason_phrase}"
    return f"{detail}; set DLF_API_KEY" if response.status_code == 401 else detail
