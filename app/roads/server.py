"""An OSRM server that the user runs. Requests go to its address alone: no proxy is used, and no redirect followed."""

import http.client
import json
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from fleetfit.roads.router import RouterError, TooBigError

DEFAULT_TABLE_SIZE = 100
"""The limit of a server that is started without --max-table-size."""
PAUSES = (0.25, 0.5, 1.0, 2.0)
"""The seconds before each further try."""
DEADLINE_SECONDS = 60.0
"""For one request, with all its tries."""
_BUSY = (408, 429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431)
_MOST_BYTES = 200_000_000


def is_address(text: str) -> bool:
    """Whether `text` is an HTTP address with a host, and with nothing after its path."""
    try:
        parts = urlsplit(text)
        plain = text.isascii() and text.isprintable() and not set(text) & set(" ?#@")
        return plain and parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


class Server:
    """See Router. With `seconds`, each request has one try of that length."""

    def __init__(self, address: str, seconds: float | None = None) -> None:
        self.name, self.most = f"the router at {address}", DEFAULT_TABLE_SIZE
        parts = urlsplit(address)
        kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        self._connection, self._prefix = kind(parts.netloc), parts.path.rstrip("/")
        self._seconds = seconds or DEADLINE_SECONDS
        self._pauses: Sequence[float] = () if seconds else PAUSES

    def ask(self, service: str, positions: Sequence[tuple[float, float]], **options: Any) -> Any:
        """See Router."""
        places = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in positions)
        query = "&".join(f"{name}={_spelt(value)}" for name, value in options.items())
        path = f"{self._prefix}/{service}/v1/driving/{places}"
        status, body = self._persist(f"{path}?{query}" if query else path)
        try:
            answer = json.loads(body)
            code = answer["code"]
        except (ValueError, KeyError, TypeError, RecursionError):
            answer, code = {}, None
        if code == "Ok" and status == 200:
            return answer
        if code == "TooBig" or status in _TOO_LONG:
            raise TooBigError(f"{self.name} refuses even the smallest request as too big; raise its limits")
        if code is None:
            raise RouterError(f"{self.name} answers with HTTP {status}, and not as OSRM does; check the address")
        raise RouterError(f"{self.name} answers {str(code)[:40]!r}: {str(answer.get('message', ''))[:200]!r}")

    def close(self) -> None:
        """See Router."""
        self._connection.close()

    def _persist(self, path: str) -> tuple[int, bytes]:
        deadline = time.monotonic() + self._seconds
        for pause in (*self._pauses, None):
            try:
                status, body, asked_pause = self._get(path, deadline)
                if status not in _BUSY:
                    return status, body
                reason = f"HTTP {status}"
            except (OSError, UnicodeError, http.client.HTTPException) as error:
                self.close()
                reason, asked_pause = getattr(error, "strerror", None) or str(error)[:100] or "no answer", 0.0
            if pause is None or time.monotonic() + max(pause, asked_pause) >= deadline:
                break
            time.sleep(max(pause, asked_pause))
        raise RouterError(f"{self.name} does not answer ({reason!r}); check that it runs")

    def _get(self, path: str, deadline: float) -> tuple[int, bytes, float]:
        """The status, the body, and the seconds of any Retry-After."""
        self._connection.timeout = max(0.01, deadline - time.monotonic())
        if self._connection.sock:
            self._connection.sock.settimeout(self._connection.timeout)
        self._connection.request("GET", path, headers={"User-Agent": "fleetfit"})
        with self._connection.getresponse() as response:
            body = bytearray()
            while chunk := response.read1(1 << 20):
                body += chunk
                if time.monotonic() > deadline or len(body) > _MOST_BYTES:
                    raise TimeoutError("the answer does not end")
            if response.length:
                raise http.client.HTTPException("the answer was cut short")
            wait = response.getheader("Retry-After", "")
            return response.status, bytes(body), float(wait) if wait.isdecimal() else 0.0


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return ("," if isinstance(value[0], str) else ";").join(map(str, value))
    return str(value).lower()
