"""A real mail server and a real web server on loopback, which keep what they are sent."""

import email
import email.policy
import ipaddress
import json
import socket
import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

TOKEN = "s3cret-token"
PASSWORD = "s3cret-password"


def certificate(path, address="127.0.0.1"):
    """Write a self-signed certificate, and give a server's context for it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "receiver")])
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))]), False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(private + signed.public_bytes(pem))
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(path)
    return context


@contextmanager
def webhook(*statuses, tls=None):
    """Answers with each status in turn, and then with 200. Text is the body of a 200."""
    posts, paths, answers = [], [], iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            paths.append(self.path)
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            status = next(answers, 200)
            self.send_response(status if isinstance(status, int) else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(b"" if isinstance(status, int) else status.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/hooks/{TOKEN}?key={TOKEN}"
        try:
            yield SimpleNamespace(url=url, posts=posts, paths=paths)
        finally:
            server.shutdown()


@contextmanager
def mailbox(*replies, security="none", tls=None):
    """Gives each reply in turn, and then accepts. With TLS it demands a sign-in."""
    received, answers = [], iter(replies)

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
            if address.startswith("nobody@"):
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            if (reply := next(answers, None)) is None:
                message = email.message_from_bytes(envelope.content, policy=email.policy.default)
                received.append(
                    SimpleNamespace(
                        message=message,
                        to=envelope.rcpt_tos,
                        signed_in=session.authenticated,
                        greeting=session.host_name,
                    )
                )
            return reply or "250 OK"

    def authenticator(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"job", PASSWORD.encode()), handled=False)

    options = {
        "none": {},
        "starttls": {"tls_context": tls, "require_starttls": True, "authenticator": authenticator},
        "ssl": {"ssl_context": tls, "auth_require_tls": False, "authenticator": authenticator},
    }[security]
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    controller = Controller(
        Handler(), "127.0.0.1", port, server_hostname="localhost", ready_timeout=120, **options
    )
    controller.start()
    settings = {
        "smtp_host": "127.0.0.1",
        "smtp_port": port,
        "smtp_security": security,
        "notify_email": "reviewer1@example.com, reviewer2@example.com",
    }
    try:
        yield SimpleNamespace(settings=settings, received=received)
    finally:
        controller.stop()
