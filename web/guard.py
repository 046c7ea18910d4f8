"""The checks that every request passes before it reaches a route."""

import ipaddress
import socket
from http import HTTPStatus
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from devices.basics.errors import HanhubError
from web.access import Access, Pairing
from web.errors import Refusal
from web.limits import RateLimit, Timer
from web.privacy import Privacy, PrivacyState
from web.settings import WebSettings

PAIRING_COOKIE = "hanhub_pairing"
PRIVACY_COOKIE = "hanhub_privacy"
REQUESTS_A_MINUTE = 600

_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Real-IP")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Server": "hanhub",
}


def address_of(host: str | None) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host or "")
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_loopback(host: str | None) -> bool:
    address = address_of(host)
    return address.is_loopback if address else host == "localhost"


def _host_name(request: web.Request) -> str:
    try:
        return (urlsplit(f"//{request.headers.get('Host', '')}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _is_page(request: web.Request) -> bool:
    """The page's own files hold no data, and are needed in order to pair."""
    return request.match_info.route.name in ("page", "static")


class Guard:
    def __init__(
        self, settings: WebSettings, access: Access, privacy: Privacy, timer: Timer
    ) -> None:
        self._settings = settings
        self._access = access
        self._privacy = privacy
        self._requests = RateLimit(REQUESTS_A_MINUTE, 60, timer)
        machine = socket.gethostname()
        names = ("localhost", machine, f"{machine}.local", settings.host, *settings.host_names)
        self._names = {name.lower() for name in names}

    def admits(self, request: web.Request) -> bool:
        return self._is_local(request) or self._pairing(request) is not None

    def privacy(self, request: web.Request) -> PrivacyState:
        state = self._privacy.state(request.cookies.get(PRIVACY_COOKIE, ""))
        if state == "locked" and (pairing := self._pairing(request)) and pairing.kind == "token":
            return "unlocked"
        return state

    def require_unlocked(self, request: web.Request) -> None:
        if self.privacy(request) == "locked":
            raise Refusal("Enter the Privacy PIN first.", HTTPStatus.FORBIDDEN)

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._check_host(request)
            if not self._is_local(request):
                self._requests.spend(request.remote or "")
            if not _is_page(request):
                self._check_origin(request)
                if request.match_info.route.name != "pair" and not self.admits(request):
                    raise Refusal(
                        "Pair first: `hanhub display pair` gives a code for a browser, "
                        "and `hanhub display token` a token for a script.",
                        HTTPStatus.UNAUTHORIZED,
                    )
            return await handler(request)
        except Refusal as refusal:
            wait = {"Retry-After": str(refusal.retry_after)} if refusal.retry_after else None
            return web.json_response({"error": str(refusal)}, status=refusal.status, headers=wait)
        except HanhubError as error:
            return web.json_response({"error": str(error)}, status=HTTPStatus.SERVICE_UNAVAILABLE)
        except web.HTTPClientError as error:
            return web.json_response({"error": f"{error.reason}."}, status=error.status)

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)
        response.headers["Cache-Control"] = "no-cache" if _is_page(request) else "no-store"
        if response.status == HTTPStatus.UNAUTHORIZED:
            response.headers["WWW-Authenticate"] = "Bearer"

    def _pairing(self, request: web.Request) -> Pairing | None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        secret = token if scheme.lower() == "bearer" else request.cookies.get(PAIRING_COOKIE)
        return self._access.recognise(secret.strip()) if secret else None

    def _is_local(self, request: web.Request) -> bool:
        """A proxy on this machine connects from loopback on behalf of someone who is not."""
        return (
            not self._settings.pair_on_loopback
            and is_loopback(request.remote)
            and is_loopback(_host_name(request))
            and not any(header in request.headers for header in _PROXY_HEADERS)
        )

    def _check_host(self, request: web.Request) -> None:
        """Another site can point its own name at the hub, but cannot pose as an address."""
        name = _host_name(request)
        if name not in self._names and address_of(name) is None:
            raise Refusal(
                "The hub does not answer to that name. Use its address, or add --host-name.",
                HTTPStatus.FORBIDDEN,
            )

    def _check_origin(self, request: web.Request) -> None:
        host, origin = request.headers["Host"], request.headers.get("Origin")
        # Behind a proxy that adds TLS, the page is secure although this hop is not.
        own = (None, f"{request.scheme}://{host}", f"https://{host}")
        from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if origin not in own or from_elsewhere:
            raise Refusal("Other sites may not use this display.", HTTPStatus.FORBIDDEN)
