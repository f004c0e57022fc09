"""Who may ask: a browser on this computer that has been given the token."""

import secrets
from dataclasses import dataclass, field

from flask import Response, abort, make_response, redirect, render_template, request

from fishdb.web import addresses

HOST = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self' data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def new_token() -> str:
    return secrets.token_hex(24)


def _is_same(given: str, token: str | None) -> bool:
    return token is not None and secrets.compare_digest(given.encode(), token.encode())


def _given_token() -> str:
    """The token in the request's address. A whole address that was pasted there gives its own."""
    return request.args.get("token", "").rpartition("token=")[2].strip()


@dataclass
class Guard:
    """Lets through only requests to this host that have the token or its cookie.

    `launch_token` works once, as other users can read the command that starts a browser.
    """

    port: int
    token: str = field(default_factory=new_token)
    launch_token: str | None = field(default_factory=new_token)
    can_write: bool = False

    @property
    def cookie(self) -> str:
        """The cookie's name. It holds the port, as a browser shares cookies between ports."""
        return f"fishdb-{self.port}"

    def address(self, token: str | None) -> str:
        """The address of the home page, with a token."""
        return f"http://{HOST}:{self.port}/?token={token}"

    def _is_our_host(self) -> bool:
        """Whether the request names this host. Another site's name can be made to lead here."""
        name, _, port = request.headers.get("Host", "").lower().partition(":")
        return name in (HOST, "localhost") and (port or "80") == str(self.port)

    def is_let_in(self) -> bool:
        """Whether the request has the token, or its cookie."""
        cookie = request.cookies.get(self.cookie, "")
        return _is_same(cookie, self.token) or _is_same(_given_token(), self.token)

    def check(self) -> Response | None:
        """The refusal or redirection that a request gets, or None to let it through."""
        if not self._is_our_host():
            return Response(f"This site answers only as {HOST}.\n", 400, mimetype="text/plain")
        if request.endpoint == "static":
            return None
        is_launch = _is_same(_given_token(), self.launch_token)
        if is_launch:
            self.launch_token = None
        if not is_launch and not self.is_let_in():
            return make_response(render_template("locked.html", title="Token needed"), 403)
        if request.method not in ("GET", "HEAD"):
            if request.method != "POST" or not self.can_write:
                abort(405)
            # Cookies ignore ports, so another site on this computer could send ours.
            if request.headers.get("Origin") != f"http://{request.host}":
                abort(403, "A change must come from a page of this site. Nothing was changed.")
            return None
        # A browser is sent on, so that no bookmark holds the token. A program gets its answer.
        is_browser = "text/html" in request.headers.get("Accept", "")
        if is_launch or ("token" in request.args and is_browser):
            return self._with_cookie(make_response(redirect(addresses.here(), 303)))
        return None

    def _with_cookie(self, response: Response) -> Response:
        response.set_cookie(self.cookie, self.token, httponly=True, samesite="Strict")
        return response

    def finish(self, response: Response) -> Response:
        """The response with the security headers, and the cookie if it has just been earned."""
        for name, value in HEADERS.items():  # a figure has a policy of its own
            response.headers.setdefault(name, value)
        # With no referrer at all, a browser would not say where a form comes from either.
        response.headers["Referrer-Policy"] = "same-origin" if self.can_write else "no-referrer"
        response.headers.setdefault("Cache-Control", "private, no-cache")
        is_new = "Set-Cookie" not in response.headers and self._is_our_host()
        if is_new and _is_same(request.args.get("token", ""), self.token):
            return self._with_cookie(response)
        return response
