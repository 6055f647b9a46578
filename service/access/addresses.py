"""Host names and addresses."""

import ipaddress
from functools import lru_cache


def host_name(header: str) -> str:
    """A Host header without its port."""
    name, colon, port = header.lower().rpartition(":")
    return name if colon and port.isdigit() else header.lower()


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    address = _address(host)
    if address is None:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def is_public_name(host: str) -> bool:
    """Whether a stranger could own the name, and so point it at this machine."""
    return "." in host and _address(host) is None


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host.removeprefix("[").removesuffix("]"))
    except ValueError:
        return None
