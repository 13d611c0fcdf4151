"""Runs amqtt on the host and port given, until the process that started it is gone."""

import asyncio
import sys

from amqtt.broker import Broker


async def serve(host: str, port: str) -> None:
    anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listeners = {"default": {"type": "tcp", "bind": f"{host}:{port}"}}
    await Broker({"listeners": listeners, "plugins": anyone}).start()
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
