"""Who may look, and who may act."""

import hashlib
import hmac
import json
import os
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from edge.errors import CrowdlightError
from edge.files.saving import save
from edge.files.toml import KeyFault, Table, read_toml
from edge.monitor.roles import Role
from edge.site.values import AnyCase, Id, Whole

FORMAT = 2
"""Format 1 has no roles, and is still written for a file that needs none."""
LEAST_PASSWORD = 10
SESSION_S = 12 * 3600.0
MOST_SESSIONS = 1000
WINDOW_S = 60.0
MOST_FAILURES = 5
"""In the window, from one address."""
MOST_FAILURES_IN_ALL = 60


class Users(Table):
    """The file of users."""

    format: Annotated[Whole, Field(ge=1, le=FORMAT)]
    users: dict[Id, Annotated[str, Field(pattern=r"^[0-9a-f]{32}:[0-9a-f]{64}$")]]
    """Each one's salt and scrypt hash."""
    roles: dict[Id, Annotated[Role, AnyCase]] = Field(default_factory=dict)
    """A user without one is a supervisor."""

    @model_validator(mode="after")
    def _roles_are_of_users(self) -> Self:
        """A misspelt name would leave its user a supervisor."""
        for name in self.roles.keys() - self.users.keys():
            raise KeyFault(["roles", name], "there is no such user; correct the name or remove it")
        return self


def hashed(password: str, salt: str | None = None) -> str:
    salt, secret = salt or secrets.token_hex(16), password.encode(errors="replace")
    return f"{salt}:{hashlib.scrypt(secret, salt=salt.encode(), n=2**14, r=8, p=1, dklen=32).hex()}"


def read_users(path: Path) -> dict[str, str]:
    return dict(read_toml(path, Users, newest_format=FORMAT).users)


def read_roles(path: Path) -> dict[str, Role]:
    return dict(read_toml(path, Users, newest_format=FORMAT).roles)


def _lines(table: Mapping[str, str]) -> str:
    return "".join(f'{json.dumps(user, ensure_ascii=False)} = "{table[user]}"\n' for user in table)


def add_user(path: Path, name: str, password: str, role: Role | None = None) -> Role:
    """Without `role`, a user keeps the one they have. Gives the user's role."""
    if len(password) < LEAST_PASSWORD:
        raise CrowdlightError(f"the password is too short; use {LEAST_PASSWORD} characters or more")
    users = {**(read_users(path) if path.exists() else {}), name: hashed(password)}
    roles = (read_roles(path) if path.exists() else {}) | ({name: role} if role else {})
    roles = {user: one for user, one in roles.items() if one is not Role.SUPERVISOR}
    text = f"format = {FORMAT if roles else 1}\n\n[users]\n{_lines(users)}"
    mask = os.umask(0o077)
    try:
        save(path, text + (f"\n[roles]\n{_lines(roles)}" if roles else ""))
    finally:
        os.umask(mask)
    return roles.get(name, Role.SUPERVISOR)


class TooManyTries(CrowdlightError):
    """Too many wrong passwords have been given in the last minute."""


class Access:
    """Checks passwords, limits guessing, and keeps the logins."""

    def __init__(
        self,
        users: dict[str, str],
        clock: Callable[[], float] = time.monotonic,
        roles: Mapping[str, Role] | None = None,
    ) -> None:
        self._roles = roles or {}
        self._users, self._clock, self._lock = users, clock, threading.Lock()
        self._nobody = hashed(secrets.token_hex(16))
        self._sessions: dict[str, tuple[str, float]] = {}
        self._failures: deque[tuple[float, str]] = deque()

    def log_in(self, name: str, password: str, address: str, *, local: bool) -> str | None:
        """A session's token. Wrong guesses from other hosts never lock out a local user."""
        with self._lock:
            now_s = self._clock()
            while self._failures and now_s - self._failures[0][0] > WINDOW_S:
                self._failures.popleft()
            own = sum(source == address for _, source in self._failures)
            if own >= MOST_FAILURES or (not local and len(self._failures) >= MOST_FAILURES_IN_ALL):
                raise TooManyTries("too many wrong passwords; wait a minute")
            known = self._users.get(name, self._nobody)  # so timing reveals no names
            if not hmac.compare_digest(known, hashed(password, known.partition(":")[0])):
                self._failures.append((now_s, address))
                return None
            if len(self._sessions) >= MOST_SESSIONS:
                del self._sessions[next(iter(self._sessions))]
            self._sessions[token := secrets.token_urlsafe(32)] = (name, now_s + SESSION_S)
            return token

    def user(self, token: str | None) -> str | None:
        name, until_s = self._sessions.get(token or "", (None, 0.0))
        return name if self._clock() < until_s else None

    def role(self, user: str | None) -> Role | None:
        return None if user is None else self._roles.get(user, Role.SUPERVISOR)

    def log_out(self, token: str | None) -> None:
        with self._lock:
            self._sessions.pop(token or "", None)
