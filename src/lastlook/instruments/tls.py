"""TLS for an instrument's servers. The certificate and the host's name are always verified."""

import os
import ssl
from typing import Any

from lastlook.errors import InputError

_NOT_YET_VALID, _EXPIRED = 9, 10
_UNTRUSTED = {2, 18, 19, 20, 21}
_OTHER_NAME = {62, 64}
"""OpenSSL's codes for a certificate that fails."""


class _Context(ssl.SSLContext):
    """Can expect another name than the host's, for a meter that is reached by its IP address."""

    expected_name = ""

    def wrap_socket(self, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        if self.expected_name:
            options["server_hostname"] = self.expected_name
        options["do_handshake_on_connect"] = True  # Only then does a failure close the socket.
        return super().wrap_socket(*arguments, **options)


def client_context(trusted: str = "", name: str = "") -> ssl.SSLContext:
    """Return the settings of a verified connection.

    Args:
        trusted: A PEM file with the only certificates to trust: an authority's, or the server's
            own. By default the system's authorities are trusted.
        name: The name that the certificate must have, if it is not the host's.

    Raises:
        InputError: If the file cannot be read, or holds no certificate.
    """
    context = _Context(ssl.PROTOCOL_TLS_CLIENT)
    context.expected_name = name
    if not trusted:
        context.load_default_certs()
        return context
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    try:
        context.load_verify_locations(os.path.expanduser(trusted))
    except (ssl.SSLError, ValueError):
        form = "a text file with the line BEGIN CERTIFICATE"
        raise InputError(f"{trusted} holds no certificate in PEM form, which is {form}") from None
    except OSError as error:
        raise InputError(f"the certificate {trusted} cannot be read: {error.strerror}") from None
    return context


def why_refused(error: ssl.SSLCertVerificationError, trusted: str, name: str) -> str:
    """Say what is wrong with a certificate, and what to do. ``name`` is the one expected."""
    code = error.verify_code
    if code in (_NOT_YET_VALID, _EXPIRED):
        state = "has expired" if code == _EXPIRED else "is not valid yet"
        return f"its certificate {state}. Check this computer's date, or renew the certificate"
    if code in _OTHER_NAME:
        return (
            f"its certificate is not made out to {name}. Use the name in the certificate as the "
            "host, or add name=THAT-NAME to the address's options"
        )
    if code in _UNTRUSTED and trusted:
        return (
            f"its certificate is not vouched for by {trusted}. That is the wrong file, the "
            "certificate has been replaced, or another machine answers"
        )
    if code in _UNTRUSTED:
        return (
            "its certificate is from no authority that this computer trusts. If it is your own, "
            "add ?ca=FILE to the address, with that certificate or your authority's"
        )
    return f"its certificate fails the check ({error.verify_message})"
