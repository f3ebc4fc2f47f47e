"""The owner's account, and a way into it without forms."""

import json
import secrets
from dataclasses import dataclass
from pathlib import Path

from aiohttp import ClientSession

from .client import Client

_USERNAME = "owner"
_TOKEN_DAYS = 365

# Signs the browser in as the frontend's "keep me logged in" does. Home Assistant's trusted networks would
# also skip the form, but for every local user, and for any web page that sends the browser to the login.
_LOGIN_PAGE = """\
<!doctype html>
<title>Signing in</title>
<script>
  const tokens = {access_token: %s, hassUrl: location.origin, expires: Number.MAX_SAFE_INTEGER};
  localStorage.setItem("hassTokens", JSON.stringify(tokens));
  location.replace(location.origin + "/" + location.hash.slice(1));
</script>
"""


@dataclass(frozen=True)
class Owner:
    """The credentials of an instance's only user."""

    username: str
    password: str
    token: str


async def create_owner(session: ClientSession, url: str) -> Owner:
    """Take the one onboarding step that is left, and get a long-lived access token."""
    password = secrets.token_urlsafe(12)
    client_id = f"{url}/"
    user = {"name": "Owner", "username": _USERNAME, "password": password, "client_id": client_id, "language": "en"}
    async with session.post(f"{url}/api/onboarding/users", json=user, raise_for_status=True) as response:
        code = (await response.json())["auth_code"]
    grant = {"grant_type": "authorization_code", "code": code, "client_id": client_id}
    async with session.post(f"{url}/auth/token", data=grant, raise_for_status=True) as response:
        client = Client(session, url, (await response.json())["access_token"])
    token = await client.command("auth/long_lived_access_token", client_name="modbus-equipment", lifespan=_TOKEN_DAYS)
    return Owner(_USERNAME, password, token)


def publish_login_page(config_folder: Path, owner: Owner) -> str:
    """Write a page that signs its visitor in, and return its unguessable path."""
    name = f"{secrets.token_hex(16)}.html"
    (config_folder / "www" / name).write_text(_LOGIN_PAGE % json.dumps(owner.token), encoding="utf-8")
    return f"/local/{name}"
