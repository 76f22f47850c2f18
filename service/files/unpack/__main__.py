import contextlib
import importlib
import io
import json
import sys

import numpy as np

from service.files.unpack import PAST_LIMIT, REFUSED, Allowance, Refused


def _limit_memory(size: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def main(module: str, entries: str, memory: str) -> None:
    read = importlib.import_module(f"service.files.unpack.{module}").read
    _limit_memory(int(memory))
    packed = io.BytesIO()
    try:
        members = dict(read(sys.stdin.buffer.read(), Allowance(int(entries))))
        np.savez(packed, allow_pickle=False, **members)
    except MemoryError:
        sys.exit(PAST_LIMIT)
    except Refused as reason:
        print(json.dumps(str(reason)))
        sys.exit(REFUSED)
    sys.stdout.buffer.write(packed.getbuffer())


main(*sys.argv[1:])
