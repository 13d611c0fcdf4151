import socket
from contextlib import ExitStack, closing

from edge.link import connection
from edge.link.connection import Connection
from edge.site.settings import Mqtt

CONNACK = bytes([0x20, 3, 0, 0, 0])


def test_a_broker_that_never_confirms_the_subscription_is_called_again(monkeypatch):
    monkeypatch.setattr(connection, "SUBSCRIBING_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as broker, ExitStack() as stack:
        broker.settimeout(20)
        own = Connection(Mqtt(port=broker.getsockname()[1]), None, topics=["a"], receive=print)
        stack.enter_context(closing(own)).start()
        for _ in range(2):
            call = stack.enter_context(broker.accept()[0])
            assert b"MQTT" in call.recv(1000)
            call.sendall(CONNACK)
        assert not own.ready.is_set()
