"""A request that cannot be met, and a display that cannot be served."""

import errno
from http import HTTPStatus

from devices.basics.errors import HanhubError
from web.settings import WebSettings


class Refusal(HanhubError):
    """Its text is shown to the household, so it is a whole sentence in plain words."""

    def __init__(
        self, text: str, status: HTTPStatus = HTTPStatus.BAD_REQUEST, retry_after: int | None = None
    ) -> None:
        super().__init__(text)
        self.status = status
        self.retry_after = retry_after


def cannot_serve(settings: WebSettings, error: Exception) -> HanhubError:
    if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
        return HanhubError(f"port {settings.port} is in use: choose another with --port")
    place = f"{settings.host}:{settings.port}"
    return HanhubError(f"cannot serve the display on {place} ({error}): check --host and --port")
