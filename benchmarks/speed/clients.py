"""Many clients at once. They speak bare HTTP/1.1, so as to leave the cores to the server."""

import asyncio
import re
from collections.abc import Sequence
from urllib.parse import urlsplit

from benchmarks.speed.figures import seconds_for

CLIENTS = 16
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)

# A path and a JSON body.
Post = tuple[str, bytes]


def post_all(url: str, by_client: Sequence[Sequence[Post]]) -> float:
    """Each client sends its posts in turn, on one connection. Gives the seconds taken."""

    async def all_clients() -> None:
        await asyncio.gather(*(_client(url, posts) for posts in by_client))

    return seconds_for(lambda: asyncio.run(all_clients()))


async def _client(url: str, posts: Sequence[Post]) -> None:
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)
    try:
        for path, body in posts:
            writer.write(
                f"POST {path} HTTP/1.1\r\nhost: {address.netloc}\r\n"
                f"content-type: application/json\r\ncontent-length: {len(body)}\r\n\r\n".encode()
                + body
            )
            head = await reader.readuntil(b"\r\n\r\n")
            answer = await reader.readexactly(int(_LENGTH.findall(head)[0]))
            if not head.startswith(b"HTTP/1.1 2"):
                raise RuntimeError(f"POST {path} failed: {answer.decode()}")
    finally:
        writer.close()
        await writer.wait_closed()
