"""Runs amqtt on the host and port given, until the process that started it is gone."""

import asyncio
import sys
from collections.abc import Iterator
from typing import Any

from amqtt.broker import Broker


class _Subscriptions(dict[str, Any]):
    """amqtt 0.12 awaits as it goes through these, and drops a client if another subscribes then."""

    def __iter__(self) -> Iterator[str]:
        return iter(list(super().__iter__()))

    def items(self) -> Any:
        return list(super().items())


async def serve(host: str, port: str) -> None:
    anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listeners = {"default": {"type": "tcp", "bind": f"{host}:{port}"}}
    broker = Broker({"listeners": listeners, "plugins": anyone})
    broker._subscriptions = _Subscriptions()
    await broker.start()
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
