"""A relay between two sockets, whose open connections a test can silence."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


@contextmanager
def cable(near_path, far_path):
    """Gives a function that makes every connection so far swallow its bytes, without closing."""
    live = set()

    def pump(source, sink, name):
        with suppress(OSError):
            while data := source.recv(65536):
                if name in live:
                    sink.sendall(data)
            if name in live:
                sink.shutdown(socket.SHUT_WR)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            live.add(self)
            with socket.socket(socket.AF_UNIX) as far:
                far.connect(str(far_path))
                threading.Thread(target=pump, args=(far, self.request, self), daemon=True).start()
                pump(self.request, far, self)

    with socketserver.ThreadingUnixStreamServer(str(near_path), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield live.clear
        finally:
            server.shutdown()
