"""All that the display can say while the hub's state cannot be used."""

import contextlib
from collections.abc import AsyncIterator

from aiohttp import web

from web.errors import cannot_serve
from web.settings import WebSettings
from web.tls import tls_context

# Pairings are part of the state, so anybody may be reading: it names no file and no figure.
_CAUSES = {"disk": "it has no space to save things", "database": "its records are damaged"}
_PAGE = """<!doctype html>
<html lang="en-GB">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta http-equiv="refresh" content="10">
<title>Home energy</title>
<main>
<h1>{text}</h1>
<p>Whoever looks after it can run <code>hanhub status</code> to see what to do.
Your figures will come back here by themselves.
</main>
"""


@contextlib.asynccontextmanager
async def standing_by(settings: WebSettings, kind: str) -> AsyncIterator[int]:
    """Gives the port."""
    text = f"The hub has stopped, because {_CAUSES[kind]}."

    async def answer(request: web.BaseRequest) -> web.Response:
        if request.path.startswith("/api/"):
            problems = [{"kind": kind, "text": text}]
            response = web.json_response({"error": text, "problems": problems}, status=503)
        else:
            response = web.Response(text=_PAGE.format(text=text), content_type="text/html")
        response.headers["Cache-Control"] = "no-store"
        response.force_close()
        return response

    runner = web.ServerRunner(web.Server(answer, access_log=None), shutdown_timeout=1)
    await runner.setup()
    try:
        site = web.TCPSite(runner, settings.host, settings.port, ssl_context=tls_context(settings))
        try:
            await site.start()
        except OSError as error:
            raise cannot_serve(settings, error) from error
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
