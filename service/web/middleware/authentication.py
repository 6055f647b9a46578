"""Finds out who is asking, and sets `scope["owner"]` and `scope["key"]`."""

from dataclasses import dataclass

from starlette.types import ASGIApp, Receive, Scope, Send

from service.access.addresses import host_name, is_loopback, is_public_name
from service.access.keyring import Keyring
from service.access.keys import DEFAULT_OWNER, digest_of
from service.errors import ForbiddenError, UnauthorizedError
from service.settings import Settings
from service.store.keys import KeyRow
from service.web.middleware import needs_key

Headers = dict[bytes, bytes]

_PROBES = ("/healthz", "/readyz")
_READS = ("GET", "HEAD", "OPTIONS")


@dataclass
class Authentication:
    app: ASGIApp
    settings: Settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"] not in _PROBES:
            keyring: Keyring = scope["app"].state.keyring
            headers = dict(scope["headers"])
            if needs_key(scope["path"]):
                key = scope["key"] = await _presented_key(keyring, headers)
                if key is None:
                    self._admit_without_key(scope, keyring, headers)
                else:
                    self._check_rights(scope, key)
                scope["owner"] = DEFAULT_OWNER if key is None else key.owner
            if self.settings.allowed_hosts or not keyring.is_in_use:
                self._check_host(headers)
        await self.app(scope, receive, send)

    def _check_rights(self, scope: Scope, key: KeyRow) -> None:
        if key.read_only and scope["method"] not in _READS:
            raise ForbiddenError("this key is read-only")
        if scope["path"] == "/metrics" and self.settings.metrics_owner not in (None, key.owner):
            raise ForbiddenError("the metrics are for another owner (DLF_METRICS_OWNER)")

    def _admit_without_key(self, scope: Scope, keyring: Keyring, headers: Headers) -> None:
        address, port = scope.get("server") or ("", None)
        is_local = port is None or is_loopback(address)
        if keyring.is_in_use or not (is_local or self.settings.allow_unauthenticated):
            raise UnauthorizedError(
                "send a key, as 'Authorization: Bearer KEY'; `dlf keys create` makes one"
            )
        if self._is_from_another_site(headers):
            raise ForbiddenError(
                "a page of another site may not use this service, unless its origin is in "
                "DLF_CORS_ORIGINS"
            )

    def _is_from_another_site(self, headers: Headers) -> bool:
        if b"origin" not in headers:
            # Images and frames carry no Origin. A link that the user follows is welcome.
            is_foreign = headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")
            return is_foreign and headers.get(b"sec-fetch-dest") != b"document"
        origin, allowed = _text(headers, b"origin"), self.settings.cors_origins
        is_own = origin.partition("://")[2] == _text(headers, b"host")
        return not (is_own or origin in allowed or "*" in allowed)

    def _check_host(self, headers: Headers) -> None:
        """A page whose own name resolves to this machine would count as same-origin."""
        host, allowed = host_name(_text(headers, b"host")), self.settings.allowed_hosts
        if is_loopback(host) or host in allowed or "*" in allowed:
            return
        if allowed or not self.settings.allow_unauthenticated or is_public_name(host):
            raise ForbiddenError(
                f"the service does not answer to the Host {host[:100]!r}; use localhost, or add "
                "the name to DLF_ALLOWED_HOSTS"
            )


async def _presented_key(keyring: Keyring, headers: Headers) -> KeyRow | None:
    scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
    digest = digest_of(token.strip()) if scheme.lower() == b"bearer" else None
    # An unknown key may have been made a moment ago.
    if keyring.is_stale or (digest and not keyring.find(digest)):
        await keyring.refresh()
    if digest is None:
        return None
    key = keyring.find(digest)
    if key is None:
        raise UnauthorizedError(
            "the key is unknown or revoked"
            if keyring.is_in_use
            else "this service's database holds no keys; send the request without one"
        )
    return key


def _text(headers: Headers, name: bytes) -> str:
    return headers.get(name, b"").decode("latin-1").lower()
