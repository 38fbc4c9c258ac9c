"""HTTP requests, and when to wait, try again or give up."""

import os
import random
import ssl
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import TypeVar
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import httpx

from ionlake.errors import FetchError
from ionlake.fetch.addresses import server_of, tidied

Result = TypeVar("Result")

# These are our own choices; no archive states a limit.
ATTEMPTS = 5
FIRST_WAIT_S = 0.5  # each wait is twice the last
LONGEST_RETRY_AFTER_S = 300
CONNECT_TIMEOUT_S = 5.0
FIRST_CONTACT_S = 1.0  # how long to keep trying a server that has never answered
FAILURES_IN_A_ROW = 12  # of whole files, after which a server is left alone
_REDIRECTS = 10
_TRY_AGAIN = {408, 425, 429, 500, 502, 503, 504, *range(520, 525)}
_GO_ON = "run the command again to go on"
_OTHER_SOURCE = "check the network, or give another source with --mirror"


class Refused(FetchError):
    """The server will not give what is at that URL, however often it is asked."""


class Missing(Refused):
    """The server has nothing at that URL."""


class Unreachable(FetchError):
    """Nothing more is asked of a server in this run. All its files get the same message."""


class Stopped(Exception):
    """The run is over, so its threads end."""


class Setback(Exception):
    """A failure that a retry may overcome. An attempt that `gained` bytes uses up no retry."""

    def __init__(self, cause: str, gained: bool = False) -> None:
        super().__init__(cause)
        self.gained = gained


@dataclass
class _Server:
    login: tuple[str, str] | None = None
    answered: bool = False
    quiet_until: float = 0.0  # Retry-After holds back every thread
    failures: int = 0
    given_up: str = ""


class Web:
    """One run's connections. Threads share it."""

    def __init__(self, timeout_s: float, advice: str = _OTHER_SOURCE) -> None:
        """`advice` ends the message about a server that cannot be reached."""
        self._timeout_s, self._advice = timeout_s, advice
        self._servers: dict[str, _Server] = defaultdict(_Server)
        self._stop, self._opening = threading.Event(), threading.Lock()
        self._client: httpx.Client | None = None

    def close(self) -> None:
        self._stop.set()
        if self._client:
            self._client.close()

    def pause(self, seconds: float = 0.0) -> None:
        """Waits. Raises Stopped as soon as the run is over."""
        if self._stop.is_set() or (seconds > 0 and self._stop.wait(seconds)):
            raise Stopped

    def without_login(self, address: str) -> str:
        """The URL as messages and the lake may have it. Its password is kept for requests."""
        parts = urlsplit(address)
        if parts.username is None:
            return address
        address = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        login = unquote(parts.username), unquote(parts.password or "")
        self._servers[server_of(address)].login = login
        return address

    def persist(self, address: str, attempt: Callable[[], Result], patient: bool = True) -> Result:
        """The result of the first attempt that succeeds. An impatient caller makes only two."""
        server, began, failed = self._servers[server_of(address)], time.monotonic(), 0
        while True:
            while (wait := server.quiet_until - time.monotonic()) > 0:
                self.pause(wait)
            if server.given_up:
                raise Unreachable(server.given_up)
            try:
                result = attempt()
            except (Setback, httpx.RequestError) as error:
                failed = 0 if isinstance(error, Setback) and error.gained else failed + 1
                last = failed >= (ATTEMPTS if patient else 2)
                no_way = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                if no_way or isinstance(error, httpx.ProxyError):
                    if last or (not server.answered and time.monotonic() - began > FIRST_CONTACT_S):
                        reason = f"{_cannot_reach(address, error)}; {self._advice}"
                        server.given_up = server.given_up or reason
                        continue
                elif last:
                    cause = f"{self.cause_of(error)} (tried {failed} times)"
                    raise self.failure(address, cause, _GO_ON) from None
                self.pause(FIRST_WAIT_S * 2 ** (failed - 1) * random.uniform(1, 1.25))
            else:
                server.failures = 0
                return result

    def failure(self, address: str, cause: str, advice: str) -> FetchError:
        """The error for one URL. After many in a row, the server's other files are left."""
        server = self._servers[server_of(address)]
        server.failures += 1
        if server.failures >= FAILURES_IN_A_ROW:
            rest = f"the other files of {server_of(address)} were not tried"
            server.given_up = f"{rest}, as {FAILURES_IN_A_ROW} in a row failed; {advice}"
        return FetchError(f"{address}: {cause}; {advice}")

    def cause_of(self, error: Exception) -> str:
        if isinstance(error, httpx.TimeoutException):
            return f"the server sent nothing for {self._timeout_s:g} s"
        if isinstance(error, httpx.RequestError):
            return f"the connection broke: {error}"
        return str(error)

    @contextmanager
    def request(
        self, method: str, address: str, headers: Mapping[str, str] | None = None, within: str = ""
    ) -> Iterator[httpx.Response]:
        """A reply whose body is still to be read. No redirect leaves the folder `within`."""
        client, at = self._opened(), address
        for _ in range(_REDIRECTS):
            self.pause()
            try:
                request = client.build_request(method, at, headers=headers)
                reply = client.send(request, stream=True, auth=self._servers[server_of(at)].login)
            except (httpx.InvalidURL, UnicodeError) as error:
                raise FetchError(f"{at} is not a usable URL: {error}") from None
            with closing(reply):
                if reply.next_request is None:
                    self._check(address, reply)
                    yield reply
                    return
            at = str(reply.next_request.url)
            if not tidied(at).partition("://")[2].startswith(within.partition("://")[2]):
                raise Refused(f"{address} leads outside {within}; if you want it, ingest {at}")
        raise FetchError(f"{address}: the server redirects it in a circle")

    def _check(self, address: str, reply: httpx.Response) -> None:
        """Raises what the reply's status calls for."""
        server, status = self._servers[server_of(address)], reply.status_code
        server.answered = True
        answer = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
        if status in _TRY_AGAIN:
            wait = retry_after_s(reply.headers.get("Retry-After", ""))
            if wait > LONGEST_RETRY_AFTER_S:
                asks = f"{server_of(address)} asks for a pause of {wait / 60:,.0f} minutes"
                server.given_up = f"{asks}; after that, {_GO_ON}"
                raise Unreachable(server.given_up)
            server.quiet_until = max(server.quiet_until, time.monotonic() + wait)
            raise Setback(answer)
        if status in (404, 410):
            raise Missing(f"{address}: {answer}; check the URL in a browser")
        if status not in (200, 203, 206) and not (
            status == 416 and "Range" in reply.request.headers
        ):
            raise Refused(f"{address}: {answer}; check the URL in a browser")

    def _opened(self) -> httpx.Client:
        with self._opening:
            if self._client is None:
                connect = min(CONNECT_TIMEOUT_S, self._timeout_s)
                # A compressed reply could not be resumed.
                headers = {"User-Agent": "ionlake", "Accept-Encoding": "identity"}
                try:
                    trusted = _certificates(os.getenv("SSL_CERT_FILE"), os.getenv("SSL_CERT_DIR"))
                    timeout = httpx.Timeout(self._timeout_s, connect=connect)
                    self._client = httpx.Client(headers=headers, timeout=timeout, verify=trusted)
                except (ImportError, ValueError, OSError, httpx.InvalidURL) as error:
                    cause = f"the proxy or certificate settings cannot be used: {error}"
                    raise Unreachable(cause) from None
            return self._client


@cache
def _certificates(*_settings: str | None) -> ssl.SSLContext:
    """The trusted certificates, which are slow to load; anew only if their settings change."""
    return httpx.create_ssl_context()


def http_date(header: str) -> datetime | None:
    """The time that a header gives; None if it is no date."""
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(header)
        return date.replace(tzinfo=date.tzinfo or UTC)
    return None


def retry_after_s(header: str) -> float:
    """The wait that a Retry-After header asks for, as seconds or as a date; 0 if it is neither."""
    if header.strip().isdecimal():
        return float(header)
    until = http_date(header)
    return max((until - datetime.now(UTC)).total_seconds(), 0) if until else 0.0


def _cannot_reach(address: str, error: Exception) -> str:
    parts = urlsplit(address)
    proxied = {parts.scheme, "all"} & set(getproxies()) and not proxy_bypass(parts.netloc)
    where = server_of(address) + (" through the proxy" if proxied else "")
    return f"cannot reach {where} ({str(error) or 'no answer'})"
