"""The Instrument screen, which connects to a meter and shows its settings and raw traffic."""

import asyncio
import os
from pathlib import Path
from typing import ClassVar
from urllib.parse import quote

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from lastlook.errors import InputError
from lastlook.instruments import ssh
from lastlook.instruments.catalogue import all_profiles, ip_settings, settings_for
from lastlook.instruments.mqtt import Address, with_options
from lastlook.instruments.ports import Port, find_ports, without_password
from lastlook.instruments.profile import IP_DELAY, UNITS, Profile
from lastlook.methods.registry import METHODS
from lastlook.report.summaries.devices import contact_rows, profile_facts
from lastlook.session import preferences
from lastlook.session.hints import CONNECT, next_step
from lastlook.session.job import JobSession
from lastlook.tui.base_app import in_background
from lastlook.tui.cables import ask_for_spread
from lastlook.tui.dialogs import Form, Report, confirm, typed_number, typed_whole
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.canvas import Canvas
from lastlook.tui.widgets.choices import Choices
from lastlook.tui.widgets.label import PlainLabel, plain

SIMULATOR, TYPED, WATCH = "\0simulator", "\0typed", "\0watch"
"""The keys of the choices that are not ports. No port can have such a name."""


class TrafficView(Canvas):
    lines: tuple[str, ...] = ()

    def show(self, lines: tuple[str, ...]) -> None:
        self.lines = lines
        self.changed(*lines[-1:])

    def paint(self, width: int, height: int) -> list[Text]:
        start = 11 if width > 70 else 24  # A log line starts with its time, if that fits.
        return [plain(line[start:]) for line in self.lines[-height:]]


def _place_in_list(profile: Profile) -> tuple[bool, str, int]:
    """Order the serial meters first, then the networked ones by name, and then the rest."""
    return not profile.driver, profile.name if profile.is_networked else "", -len(profile.can)


def _port_and_baud(port: str, baud: str) -> tuple[str, int | None]:
    if not port:
        raise InputError("name a port, such as /dev/ttyUSB0, COM3 or socket://HOST:PORT")
    return port, typed_whole(baud, "baud rate") if baud else None


def _broker_login(address: str, password: str, certificate: str) -> str:
    if password and not Address.parse(address).user:
        raise InputError("a password needs a user: mqtt://USER@HOST/ID")
    password = password or Address.parse(address).password or ""
    shown, trusted = without_password(address), os.path.expanduser(certificate)
    if trusted:
        shown = with_options(shown, ca=os.path.abspath(trusted))
    if not Address.parse(shown).user:
        return shown
    return shown.replace("@", f":{quote(password, safe='')}@", 1)


async def _ask_for_broker(profile: Profile) -> str | None:
    """Return an OhmPi's port with its password, or None if the crew cancels."""
    fields = {"mqtt://USER@HOST/ID": preferences.recall("broker"), "Password": ""}
    fields["Certificate file"] = preferences.recall("certificate")
    text = "For TLS write mqtts://, and give a file if the certificate is your own."
    if login := await Form(profile.name, fields, _broker_login, text).ask():
        kept = with_options(without_password(login), ca="", day="")
        preferences.remember(broker=kept, certificate=Address.parse(login).option("ca"))
    return login


def _ssh_login(address: str, password: str) -> str:
    if (parsed := ssh.Address.parse(address)).options:
        raise InputError("give the address alone; the cables are asked for next")
    secret = quote(password or parsed.password, safe="")
    return str(parsed).replace("@", f":{secret}@", 1)


async def _ask_for_login(profile: Profile, session: JobSession) -> str | None:
    """Return a Terrameter's port with its password and its cables, or None if the crew cancels."""
    fields = {"ssh://USER@HOST": preferences.recall("ssh", "ssh://root@"), "Password": ""}
    if not (login := await Form(profile.name, fields, _ssh_login).ask()):
        return None
    preferences.remember(ssh=without_password(login))
    if not (cables := await ask_for_spread(session.cables or preferences.recall("cables", "2X21"))):
        return None
    session.cables = cables
    preferences.remember(cables=cables)
    return f"{login}?cables={quote(cables, safe='')}"


class InstrumentScreen(BaseScreen):
    HELP = (
        "Choose the instrument, then its port or a simulator. No driver has been tried on real "
        "hardware. Where lastlook cannot drive an instrument, it watches the export instead.\n\n"
        "c: a first contact on the highlighted port, without current. Take the electrode cables "
        "off first, as a meter can misread a question at a wrong baud rate.\n"
        "e: current, voltage and timing.  g: fetch the meter's memory.  d: disconnect."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "doctor", "First contact"),
        Binding("e", "settings", "Settings"),
        Binding("g", "download", "Download"),
        Binding("d", "disconnect", "Disconnect"),
        Binding("f", "app.simulate_fault", "Simulate"),
        Binding("left", "pane('profiles')", show=False, priority=True),
        Binding("right", "pane('ports')", show=False, priority=True),
    ]
    _ports: list[Port] | None = None

    def body(self) -> ComposeResult:
        profiles, problems = all_profiles()
        self._profiles = [profile for profile in profiles if profile.method != "gps"]
        self._profiles.sort(key=_place_in_list)
        for problem in problems:
            self.session.say("warning", f"skipped {problem}")
        with Horizontal():
            with Vertical(id="choices"):
                yield Choices(*(plain(each.name) for each in self._profiles), id="profiles")
                yield Choices(id="ports")
            with Vertical():
                with VerticalScroll(id="about", classes="box"):
                    yield PlainLabel(id="facts")
                yield TrafficView(classes="box")

    def on_mount(self) -> None:
        titles = {"#profiles": "Instrument", "#ports": "Port", "TrafficView": "Raw traffic"}
        for selector, title in titles.items():
            self.query_one(selector).border_title = title
        state = self.session.current
        wanted = state.run.device if state and state.run else preferences.recall("device")
        ids = [profile.id for profile in self._profiles]
        row = ids.index(wanted) if wanted in ids else 0
        self.query_one("#profiles", OptionList).highlighted = row
        self.call_next(self._look_for_ports)
        self.set_interval(2, self._look_for_ports)

    def on_screen_resume(self) -> None:
        if self.app.loaded and self.instrument.meter:  # The crew has come to choose another.
            self.action_pane("profiles")

    def action_pane(self, name: str) -> None:
        self.query_one(f"#{name}").focus()

    def further_work(self) -> str:
        return f"to connect {'another' if self.instrument.meter else 'an'} instrument, {CONNECT}"

    @property
    def profile(self) -> Profile:
        return self._profiles[self.query_one("#profiles", OptionList).highlighted or 0]

    async def _look_for_ports(self) -> None:
        if self.is_current and (ports := await asyncio.to_thread(find_ports)) != self._ports:
            self._ports = ports
            self._list_ports()

    def _last_port(self) -> str:
        """Return the port on which the chosen instrument was last connected, if there is one."""
        return preferences.recall(f"port of {self.profile.id}")

    def _list_ports(self) -> None:
        can, ports = self.profile.can, self._ports or []
        choices = {WATCH: "Watch its export"} if "watch" in can else {}
        if self.profile.is_networked:
            address = "Its MQTT broker" if self.profile.network == "MQTT" else "Its address, by SSH"
            choices = {TYPED: address, SIMULATOR: "Simulator", **choices}
        elif "measure" in can or "capture" in can:
            lead = "" if "measure" in can else "Capture from "
            usb = [port for port in ports if port.usb]
            choices |= {port.name: f"{lead}{port.name} {port.description}" for port in usb}
            choices |= {SIMULATOR: "Simulator"} if "measure" in can else {}
            choices |= {port.name: f"{lead}{port.name}" for port in ports if not port.usb}
            if last := self._last_port():
                label = "Simulator" if last == SIMULATOR else f"{lead}{last}"
                choices = {last: ""} | choices | {last: f"{label}, used last"}
            choices[TYPED] = "Another port, or baud rate"
        listed = self.query_one("#ports", OptionList)
        listed.set_options(Option(plain(label), name) for name, label in choices.items())
        listed.highlighted = 0 if choices else None

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        if event.option_list.id == "profiles":
            self._list_ports()

    def available_actions(self) -> dict[str, object]:
        meter = self.instrument.meter
        download = meter and "download" in meter.profile.can
        doctor = not meter and self._chosen_port()
        return {"settings": meter, "disconnect": meter, "download": download, "doctor": doctor}

    def show(self) -> None:
        profile, meter = self.profile, self.instrument.meter
        facts = profile_facts(profile)
        if meter and meter.profile.id == profile.id:
            link = f"{meter.identity.model} on {meter.link.port}"
            facts[:0] = [
                ("Connected" if meter.connected else "Link lost", link),
                ("Settings", str(self.instrument.settings(profile))),
            ]
        self.query_one("#about").border_title = plain(profile.id)
        lines = (Text.assemble((f"{label}: ", "bold"), plain(text)) for label, text in facts)
        self.label("facts").show(Text("\n").join(lines))
        traffic = self.query_one(TrafficView)
        traffic.display = meter is not None
        traffic.show(tuple(meter.link.traffic.recent.copy()) if meter else ())

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if event.option_list.id == "profiles":
            self.query_one("#ports").focus()
        elif event.option.id == WATCH:
            self._watch()
        else:
            self._connect(self.profile, event.option.id or "")

    async def _ask_for_port(self, profile: Profile, port: str) -> tuple[str, int | None] | None:
        """Return the port and the baud rate for a choice in the list, or None on a cancel."""
        baud = None
        if port == TYPED and profile.network == "SSH":
            if not (login := await _ask_for_login(profile, self.session)):
                return None
            port = login
        elif port == TYPED and profile.is_networked:
            if not (address := await _ask_for_broker(profile)):
                return None
            port = address
        elif port == TYPED or not (profile.link or profile.is_networked):
            name = preferences.recall("port") if port == TYPED else port
            fields = {"Port": name, "Baud rate": str(profile.link.baud) if profile.link else "9600"}
            if not (typed := await Form(profile.name, fields, _port_and_baud).ask()):
                return None
            port, baud = typed
        elif port == self._last_port() and (rate := preferences.recall(f"baud of {profile.id}")):
            baud = int(rate) if rate.isdecimal() else None
        kept = {} if profile.is_networked else {"port": without_password(port)}
        preferences.remember(device=profile.id, **({} if port == SIMULATOR else kept))
        return port, baud

    @in_background
    async def action_doctor(self) -> None:
        profile, choice = self.profile, self._chosen_port()
        if not (choice and (chosen := await self._ask_for_port(profile, choice))):
            return
        (port, baud), found = chosen, []

        def work() -> None:
            real_port = None if port == SIMULATOR else port
            found.append(self.instrument.first_contact(profile, real_port, baud))

        if await self.tasks.run_on_instrument("making a first contact", work):
            contact, path = found[0]
            rows = [*contact_rows(contact.checks, contact.advice), ("transcript", str(path))]
            lines = [Text.assemble((f"{label}  ", "bold"), plain(text)) for label, text in rows]
            text = Text("\n").join([plain(f"{contact.headline}\n", "bold"), *lines])
            await Report(f"First contact with {profile.id}", text).ask()

    def _chosen_port(self) -> str | None:
        """Return the highlighted choice of a port. No other port is ever tried in its place."""
        option = self.query_one("#ports", OptionList).highlighted_option
        return option.id if option and option.id != WATCH else None

    @in_background
    async def _connect(self, profile: Profile, choice: str) -> None:
        run, instrument = self.tasks.run_on_instrument, self.instrument
        if not (chosen := await self._ask_for_port(profile, choice)):
            return
        port, baud = chosen
        if "measure" in profile.can:
            real_port = None if port == SIMULATOR else port
            succeeded = await run("connecting", instrument.connect, profile, real_port, baud)
        else:
            succeeded = await run("listening", instrument.capture, profile, port, baud)
        if succeeded:
            used = {"port": without_password(port), "baud": str(baud or "")}
            preferences.remember(**{f"{key} of {profile.id}": text for key, text in used.items()})
            await self.tasks.run_on_job(self.tasks.gps.restore)
            message = instrument.meter.driver.other_program() if instrument.meter else ""
            if message and await confirm("End it?", message, "Not now", "End it"):
                await run("starting the meter's program", instrument.take_over)
            data_screen = METHODS[profile.method].screen
            await self.app.action_go(next_step(instrument)[0] if profile.driver else data_screen)

    @in_background
    async def _watch(self) -> None:
        fields = {"File or folder": preferences.recall("watch", os.getcwd())}
        if name := await Form("Watch an export", fields, str).ask():
            preferences.remember(watch=name)
            await self.app.action_go("soundings" if self.profile.method != "ert" else "measure")
            path = Path(os.path.expanduser(name))
            await self.tasks.run_on_instrument("watching", self.instrument.watch, path)

    def action_disconnect(self) -> None:
        self.start_on_instrument("disconnecting", self.instrument.disconnect)

    def action_download(self) -> None:
        self.start_on_instrument("downloading", self.instrument.download)

    def action_settings(self) -> None:
        instrument = self.instrument
        if instrument.meter is None or not self.tasks.is_free():
            return
        profile = instrument.meter.profile
        now, units = instrument.settings(profile).given(), {**UNITS, "current": "mA"}
        off = {"ip": 0, "ip_delay": IP_DELAY}
        now |= {name: now.get(name, off[name]) for name in sorted(ip_settings(profile))}
        scales = {name: 1000 if name == "current" else 1 for name in now}

        def read(*texts: str) -> None:
            asked: dict[str, float | None] = {
                name: typed_whole(text, name)
                if name in ("stacks", "mains", "ip")
                else typed_number(text, name) / scales[name]
                for name, text in zip(now, texts, strict=True)
            }
            settings_for(profile, asked)
            instrument.asked = asked

        titles = {name: name.title() for name in now} | {"ip": "IP, 1 or 0", "ip_delay": "IP delay"}
        fields = {
            f"{titles[name]} {units.get(name, '')}": f"{now[name] * scales[name]:g}" for name in now
        }
        self.app.push_screen(Form(f"Settings of {profile.id}", fields, read))
