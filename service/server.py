"""The API process: uvicorn on a socket that is already listening."""

import gc
import socket
import sys
from types import FrameType

import uvicorn

from service.app import create_app
from service.settings import Settings
from worker.logs import configure_logging

_SECONDS_TO_FINISH_REQUESTS = 4
# Above the idle time of most proxies and clients, so that they are the side that closes.
_SECONDS_TO_KEEP_ALIVE = 75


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
        log_config=None,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH_REQUESTS,
        timeout_keep_alive=_SECONDS_TO_KEEP_ALIVE,
        ws="none",
    )
    # The imported modules never die, and a full collection over them would stall requests.
    gc.freeze()
    # The event loop needs the GIL several times a request, and waits this long for it each time.
    sys.setswitchinterval(0.001)
    Server(config).run([listener])
    return 0
