"""What carries bytes to a device: a UDP socket or a serial port."""

import os
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from select import select
from typing import Any, Protocol

from recordings.support.errors import InputError, missing_extra, require

_WRITE_S, _BITS_A_BYTE = 0.05, 10


class Link(Protocol):
    def open(self) -> None:
        """Raises `InputError` if the target cannot be used."""

    def write(self, data: bytes) -> None:
        """It may wait or raise. After an error, the next call tries afresh."""

    def close(self) -> None: ...


@dataclass
class UdpLink(Link):
    address: str = ""

    def __post_init__(self) -> None:
        host, _, port = self.address.removeprefix("//").rpartition(":")
        named = bool(host.strip("[]")) and port.isdecimal() and 0 < int(port) < 2**16
        require(named, "give a host and a port, as in udp:127.0.0.1:9000")
        self._place = host.strip("[]"), int(port)
        self._socket: socket.socket | None = None

    def open(self) -> None:
        try:
            found = socket.getaddrinfo(*self._place, type=socket.SOCK_DGRAM)
            # A name such as localhost has both kinds of address, and few devices listen on IPv6.
            family, kind, *_, address = min(found, key=lambda one: one[0] != socket.AF_INET)
            self._socket = socket.socket(family, kind)
            self._socket.setblocking(False)
            self._socket.connect(address)  # so that the system reports a port where nothing listens
        except (OSError, UnicodeError) as error:
            self.close()
            raise InputError(f"{self._place[0]} cannot be reached ({error}).") from error

    def write(self, data: bytes) -> None:
        assert self._socket
        try:
            self._socket.send(data)
        except ConnectionError:  # it is about an earlier datagram, and this one has not left
            with suppress(ConnectionError):
                self._socket.send(data)
            raise OSError("nothing listens there") from None

    def close(self) -> None:
        if self._socket:
            self._socket.close()


@dataclass
class SerialLink(Link):
    port: str = ""
    baud: int = 115200

    def __post_init__(self) -> None:
        require(bool(self.port), "give a port, as in serial:/dev/ttyACM0 or serial:COM3")
        require(0 < self.baud < 2**31, "baud must be above 0, such as 115200.")
        self._serial: Any = None

    def open(self) -> None:
        try:
            from serial import Serial
        except ImportError:
            raise missing_extra("serial", "a serial port") from None
        try:
            self._serial = Serial(self.port, self.baud, write_timeout=_WRITE_S, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(f"the port is missing, busy or not yours to use ({error}).") from error

    def write(self, data: bytes) -> None:
        """It takes as long as the wire does. Else old commands would queue in the system, before rest."""
        from serial import SerialTimeoutException

        if self._serial is None:
            self.open()
        try:
            self._serial.reset_input_buffer()  # a device whose answers nobody takes may block
            self._hand_over(data)
            time.sleep(len(data) * _BITS_A_BYTE / self.baud)
            if self._serial.out_waiting > 4 * len(data):
                raise SerialTimeoutException
        except SerialTimeoutException:
            self._serial.reset_output_buffer()  # it stays open, as opening resets many boards
            raise OSError("it does not take what is sent") from None
        except Exception:
            self.close()
            raise

    def _hand_over(self, data: bytes) -> None:
        """Only a port that has no room times out.

        On POSIX, pyserial's own `write` also does if this process stalls while the bytes go out.
        """
        from serial import SerialTimeoutException

        if os.name != "posix":  # there the driver keeps the time
            self._serial.write(data)
            return
        port = self._serial.fileno()
        while data:
            # A stall can outlast the wait, so the port is asked once more.
            if not any(select([], [port], [], wait_s)[1] for wait_s in (_WRITE_S, 0)):
                raise SerialTimeoutException
            with suppress(BlockingIOError):
                data = data[os.write(port, data) :]

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with suppress(OSError):
                port.close()


LINKS: dict[str, type] = {"udp": UdpLink, "serial": SerialLink}
