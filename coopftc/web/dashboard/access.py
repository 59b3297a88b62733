"""Who may look, and who may steer."""

import hmac
import ipaddress
from dataclasses import dataclass

from aiohttp import web

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Access:
    host: str  # as the user wrote it
    bound_to: str  # as an IP address
    token: str

    def check_site(self, request: web.Request) -> None:
        """Another site's page shows in its Origin, or in its Host if it has pointed its name at us.

        Any port passes, as a container's or a tunnel's differs from ours.
        """
        host = request.headers.get("Host", "").lower()
        name = (host if host.endswith("]") else host.rsplit(":", 1)[0]).strip("[]")
        reached_at = request.get_extra_info("sockname", ())[:1]
        named = () if ipaddress.ip_address(self.bound_to).is_unspecified else (self.host.lower(),)
        if name not in (*_LOOPBACK_NAMES, *named, *reached_at):
            raise web.HTTPForbidden(text="This host name is not the dashboard's. Open the printed link.")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise web.HTTPForbidden(text="The dashboard answers only its own page.")

    def may_steer(self, token: str) -> bool:
        return token.isascii() and hmac.compare_digest(token, self.token)

    def may_look(self, token: str) -> bool:
        return ipaddress.ip_address(self.bound_to).is_loopback or self.may_steer(token)
