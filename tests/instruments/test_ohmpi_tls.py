"""An OhmPi's broker over TLS. Every certificate is made here, or by the simulator."""

import ssl
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import lastlook
from lastlook.acquisition.connection import InstrumentConnection, link_to
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.mqtt import Address, with_options
from lastlook.instruments.simulators.broker import Broker
from lastlook.instruments.simulators.ohmpi_servers import self_signed
from lastlook.instruments.traffic import Traffic

pytestmark = pytest.mark.usefixtures("_no_live_check")
PEM = serialization.Encoding.PEM


def connect(port):
    with closing(link_to(find_profile("ohmpi"), port, Traffic(), None)) as link:
        link.open()
        return link._client.socket().version()


def issued(folder, first_day=-1):
    """Write ca.pem and broker.pem, which it signs for pi.test. Return the broker's settings."""
    keys = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("ca", "broker")}
    names = {name: x509.Name.from_rfc4514_string(f"CN={name}") for name in keys}
    extensions = {
        "ca": x509.BasicConstraints(ca=True, path_length=None),
        "broker": x509.SubjectAlternativeName([x509.DNSName("pi.test")]),
    }
    start = datetime.now(UTC) + timedelta(first_day)
    for name, key in keys.items():
        builder = x509.CertificateBuilder(names["ca"], names[name], key.public_key(), len(name))
        builder = builder.not_valid_before(start).not_valid_after(start + timedelta(9))
        signed = builder.add_extension(extensions[name], False).sign(keys["ca"], hashes.SHA256())
        (folder / f"{name}.pem").write_bytes(signed.public_bytes(PEM))
    form = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "broker.key").write_bytes(keys["broker"].private_bytes(PEM, *form))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "broker.pem", folder / "broker.key")
    return context


def test_a_line_is_measured_over_tls_and_the_password_is_written_nowhere(
    simulate, command, protocol_file, tmp_path
):
    port = simulate("ohmpi", faults=["tls"]).port.replace("//", "//crew:hunter2hunter2@", 1)
    options = "--device", "ohmpi", "--port", port, "--protocol", protocol_file("wenner", 8)
    done = command("acquire", "site.job", *options)
    assert (done.status, len(lastlook.read("site.job").readings)) == (0, 7)
    written = b"".join(path.read_bytes() for path in tmp_path.glob("site.job*")).decode("latin-1")
    assert "mqtts://crew@127.0.0.1" in written
    assert "hunter2" not in done.out + done.err + written


def test_the_crews_authority_is_trusted_for_the_name_in_the_certificate_alone(tmp_path):
    with closing(Broker(issued(tmp_path))) as broker:
        port = f"mqtts://127.0.0.1:{broker.port}/1"
        for trusted in ("ca.pem", "broker.pem"):
            named = with_options(port, ca=str(tmp_path / trusted), name="pi.test")
            assert connect(named).startswith("TLS")
        self_signed(tmp_path / "other.pem", has_expired=False)
        refusals = {
            "not made out to 127.0.0.1": {"name": ""},
            "not made out to other.test": {"name": "other.test"},
            "no authority that this computer trusts": {"ca": ""},
            "not vouched for by .*other.pem": {"ca": str(tmp_path / "other.pem")},
        }
        for words, change in refusals.items():
            with pytest.raises(lastlook.InstrumentError, match=words):
                connect(with_options(named, **change))


def test_a_certificate_that_is_out_of_its_dates_is_refused(simulate, command, tmp_path):
    port = simulate("ohmpi", faults=["expired-certificate"]).port
    done = command("download", "a.job", "--device", "ohmpi", "--port", port)
    assert (done.status, "has expired" in done.err) == (3, True)
    with closing(Broker(issued(tmp_path, first_day=2))) as broker:
        port = f"mqtts://127.0.0.1:{broker.port}/1?name=pi.test"
        with pytest.raises(lastlook.InstrumentError, match=r"not valid yet.*computer's date"):
            connect(with_options(port, ca=str(tmp_path / "ca.pem")))


def test_tls_on_one_side_only_is_named(tmp_path, monkeypatch):
    for wait in ("KEEP_ALIVE", "CONNECTING"):  # Neither side answers the other.
        monkeypatch.setattr(f"lastlook.instruments.mqtt.{wait}", 1)
    with closing(Broker(issued(tmp_path))) as broker:
        with pytest.raises(lastlook.InstrumentError, match="If it uses TLS, write mqtts://"):
            connect(f"mqtt://127.0.0.1:{broker.port}/1")
        with pytest.raises(lastlook.InstrumentError, match="has TLS on that port"):
            connect(f"mqtts://127.0.0.1:{broker.meter_port}/1")


def test_the_meter_can_be_switched_off_after_the_certificates_file_has_gone(simulate, tmp_path):
    port = simulate("ohmpi", faults=["tls"]).port
    with open(Address.parse(port).option("ca"), "rb") as original:
        (copy := tmp_path / "my @ stick & co.pem").write_bytes(original.read())
    with InstrumentConnection(find_profile("ohmpi"), with_options(port, ca=str(copy))) as meter:
        copy.unlink()
        meter.link.close()
        meter.live = True
        meter.switch_off()
        assert not meter.live


def test_an_unusable_file_of_certificates_is_named(save, tmp_path):
    causes = {tmp_path / "none.pem": "cannot be read", save("text"): "no certificate in PEM form"}
    for path, words in causes.items():
        port = with_options("mqtts://pi.test/1", ca=str(path))
        with pytest.raises(lastlook.InputError, match=words):
            link_to(find_profile("ohmpi"), port, Traffic(), None)


def test_the_options_of_an_address():
    address = Address.parse(r"mqtts://crew:a?b@pi.test/1?ca=C:\crew\ca.pem")
    assert (address.port, address.password, address.web) == (8883, "a?b", (False, "pi.test", 8000))
    assert address.option("ca") == r"C:\crew\ca.pem"
    assert Address.parse("mqtt://a.test/1?web=https://[::1]").web == (True, "::1", 443)
    mistakes = {
        "mqtt://pi.test/1?ca=ca.pem": "write mqtts://",
        "mqtts://pi.test/1?insecure=1": "only the options ca, name",
        "mqtts://pi.test/1?ca=": "ca= takes",
        "mqtts://pi.test/1?day=2025-02-30": "day= takes a date",
        "mqtts://pi.test/1?web=http://a:secret": "web= takes http",
        "mqtts://crew:secret@pi.test/1?ca=/home/a@b/ca.pem": "%40",
    }
    for port, words in mistakes.items():
        with pytest.raises(lastlook.InputError, match=words) as raised:
            Address.parse(port)
        assert "secret" not in str(raised.value)
