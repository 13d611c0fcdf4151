"""Each role, on every route."""

import io
import sys
import tomllib
from contextlib import closing

from edge.monitor import access
from edge.monitor.guard import RequestGuard
from edge.monitor.roles import Role
from edge.monitor.signs import streams
from edge.monitor.web import application
from tests.commands import eventually
from tests.monitor.room import Client
from tests.monitor.scripted_node import ScriptedNode

PASSWORD = "a long password"
ROLES = [None, *Role]
PUBLIC = {"/", "/static/{name}", "/api/login", "/api/logout", "/sign"}
LEAST = {
    "/api/acknowledge": Role.OPERATOR,
    "/api/acknowledge-row": Role.OPERATOR,
    "/api/acknowledge-all": Role.OPERATOR,
    "/api/shelve": Role.OPERATOR,
    "/api/restore": Role.OPERATOR,
    "/api/override": Role.OPERATOR,
    "/api/picture": Role.OPERATOR,
    "/api/out-of-service": Role.SUPERVISOR,
    "/api/calibrate": Role.SUPERVISOR,
    "/api/sign-key": Role.SUPERVISOR,
}


def test_each_role_is_refused_what_it_may_not_do(place, monkeypatch):
    users = place.folder / "users.toml"
    users.write_text(f'format = 1\n\n[users]\nsupervisor = "{access.hashed(PASSWORD)}"\n')
    for role in (Role.VIEWER, Role.OPERATOR):
        access.add_user(users, role.value, PASSWORD, role)
    node = place.enter_context(closing(ScriptedNode(place.broker.port, "b")))
    running = place.enter_context(place.monitor(users=users))
    clients = {role: Client(running.address).log_in(PASSWORD, role) for role in Role}
    clients[None] = Client(running.address)
    eventually(lambda: running.state.current("b"))

    def check(least, path, body):
        for role in ROLES:
            status = clients[role].ask(path, body, X_Forwarded_For="192.0.2.1")[0]
            refusal = 401 if role is None else 403 if ROLES.index(role) < ROLES.index(least) else 0
            assert status == refusal if refusal else status in (200, 400, 404), (role, path, body)

    routes = application(running.state, RequestGuard(access.Access({}), "")).routes
    assert {one.path for one in routes if "POST" in one.methods} - PUBLIC == set(LEAST)
    key = clients[Role.SUPERVISOR].ask("/api/sign-key", {"node": "b"})[1]["key"]
    screen = {"X_Forwarded_For": "192.0.2.1", "Authorization": f"Bearer {key}"}
    monkeypatch.setattr(streams, "LASTS_S", (0, 0))
    for route in (one for one in routes if one.path not in PUBLIC):
        path = route.path + "?node=a" * (route.path == "/api/sign")
        body = {} if path in LEAST else None
        check(LEAST.get(path, Role.VIEWER), path, body)
        assert clients[None].ask(path, body, **screen)[0] == 401, path
    assert clients[None].ask("/api/sign?node=b", **screen)[0] == 200

    def order(least, action, **more):
        before = len(node.accepted)
        check(least, "/api/override", {"zone": "b", "action": action, "reason": "x", **more})
        assert len(node.accepted) - before == (2 if least is Role.OPERATOR else 1)

    for action in ("hold", "slow", "clear"):
        order(Role.OPERATOR, action)
        order(Role.SUPERVISOR, action, force=True)
    for action in ("release", "flash", "forget", "evacuate"):
        order(Role.SUPERVISOR, action)
    first_release = {"override": "slow", "reason": "slow by sara: evacuation: fire"}
    for standing, operators in (
        ({"override": "hold"}, ("hold", "slow", "clear")),
        ({"override": "slow", "forced": True}, ("hold",)),
        ({"override": "evacuate"}, ()),
        ({"override": "release"}, ("hold",)),
        (first_release, ()),
    ):
        node.lights["b"], seq = {"aspect": "yellow", **standing}, running.state.current("b").seq
        eventually(lambda seq=seq: running.state.current("b").seq > seq + 2)
        for action in ("hold", "slow", "clear"):
            order(Role.OPERATOR if action in operators else Role.SUPERVISOR, action)


def test_a_new_password_keeps_the_role_and_a_misspelt_one_is_refused(
    place, crowdlight, monkeypatch
):
    users = place.folder / "users.toml"

    def add(*words):
        monkeypatch.setattr(sys, "stdin", io.StringIO(f"{PASSWORD}\n"))
        return crowdlight("add-user", place.file, *words)

    assert "as supervisor" in add("sara").out
    assert tomllib.loads(users.read_text()).keys() == {"format", "users"}  # as the first release
    assert "as viewer" in add("أمينة", "--role", "Viewer").out
    assert "as viewer" in add("أمينة").out
    assert add("sara", "--role", "boss").code == 2
    assert access.read_roles(users) == {"أمينة": Role.VIEWER}
    users.write_text(users.read_text() + 'sarah = "operator"\n')
    assert add("omar").refused("no such user")
