"""The API process: uvicorn on a socket that is already listening."""

import socket
import sys
from types import FrameType

import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.app import create_app
from service.settings import Settings
from worker.logs import configure_logging

_SECONDS_TO_FINISH_REQUESTS = 4
# Above the idle time of most proxies and clients, so that they are the side that closes.
_SECONDS_TO_KEEP_ALIVE = 75
_LARGEST_HEAD = 1 << 16


class _Http(HttpToolsProtocol):
    """uvicorn's fast parser, which by itself keeps headers of any size."""

    _head_size: int | None = 0  # None while a body arrives

    def data_received(self, data: bytes) -> None:
        if self._head_size is not None:
            self._head_size += len(data)
        super().data_received(data)
        if (self._head_size or 0) > _LARGEST_HEAD and not self.transport.is_closing():
            self.send_400_response("The request's headers are too large.")

    def on_headers_complete(self) -> None:
        self._head_size = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_size = 0
        super().on_message_complete()


def run_api(listener: socket.socket) -> int:
    settings = Settings()
    configure_logging("api", settings.log_level)
    app = create_app(settings)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            super().handle_exit(sig, frame)
            if runtime := getattr(app.state, "runtime", None):
                runtime.begin_closing()

    config = uvicorn.Config(
        app,
        access_log=False,
        http=_Http,
        log_config=None,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH_REQUESTS,
        timeout_keep_alive=_SECONDS_TO_KEEP_ALIVE,
        ws="none",
    )
    # The event loop needs the GIL several times a request, and waits this long for it each time.
    sys.setswitchinterval(0.001)
    Server(config).run([listener])
    return 0
