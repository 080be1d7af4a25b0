"""What a simulated OhmPi serves besides its topics: a certificate, and the archive of its files."""

import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler
from ipaddress import ip_address
from pathlib import Path
from socketserver import TCPServer

from lastlook.errors import InputError
from lastlook.instruments.drivers.ohmpi_files import ARCHIVE
from lastlook.instruments.mqtt import INSTALL

HOST_NAME = "ohmpi.test"


def self_signed(certificate: Path, has_expired: bool) -> ssl.SSLContext:
    """Write a new certificate for 127.0.0.1 and ``HOST_NAME``, and return a server's settings."""
    try:
        from cryptography import x509
        from cryptography.hazmat.primitives import hashes, serialization
        from cryptography.hazmat.primitives.asymmetric import ec
    except ImportError:
        raise InputError(INSTALL) from None
    key, pem = ec.generate_private_key(ec.SECP256R1()), serialization.Encoding.PEM
    name = x509.Name.from_rfc4514_string(f"CN={HOST_NAME}")
    end = datetime.now(UTC) + timedelta(days=-1 if has_expired else 30)
    hosts = x509.IPAddress(ip_address("127.0.0.1")), x509.DNSName(HOST_NAME)
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(end - timedelta(days=60))
        .not_valid_after(end)
        .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
        .sign(key, hashes.SHA256())
    )
    certificate.write_bytes(signed.public_bytes(pem))
    secret = certificate.with_suffix(".key")
    form = serialization.PrivateFormat.PKCS8
    secret.write_bytes(key.private_bytes(pem, form, serialization.NoEncryption()))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, secret)
    secret.unlink()
    return context


class WebServer:
    """Serves the bytes that ``archive`` returns on the loopback, or else "not found"."""

    def __init__(self, archive: Callable[[], bytes]) -> None:
        class Handler(BaseHTTPRequestHandler):
            timeout = 5

            def do_GET(self) -> None:
                data = archive() if self.path == ARCHIVE else b""
                self.send_response(200 if data else 404)
                self.send_header("Content-Length", str(len(data)))
                self.end_headers()
                self.wfile.write(data)

            def handle(self) -> None:
                with suppress(OSError):  # The host has gone.
                    super().handle()

            def log_message(self, *_: object) -> None:
                """Keep the requests off the terminal."""

        self._server = TCPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_address[1]
        self._is_closing = False
        self._thread = threading.Thread(target=self._serve, name="web server", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        with self._server:
            while not self._is_closing:
                self._server.handle_request()

    def close(self) -> None:
        self._is_closing = True
        with suppress(OSError):  # This connection only wakes the thread.
            socket.create_connection(("127.0.0.1", self.port)).close()
        self._thread.join()
