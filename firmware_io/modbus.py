"""One Modbus device, over a serial line or TCP, through pymodbus."""

import logging
import time
from typing import Any

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException

from firmware_io.devices import DeviceFault

_TIMEOUT_S = 0.1
_PAUSE_S = 0.005  # Robotiq asks for this between requests.


class Modbus:
    """`address` is a serial port's path, HOST or HOST:PORT. No request is ever repeated."""

    def __init__(self, what: str, address: str, device_id: int, baud: int = 115200) -> None:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._what, self._address, self._id = what, address, device_id
        self._serial = address.startswith("/")
        self._client: Any
        options: dict[str, Any] = {"timeout": _TIMEOUT_S, "retries": 0}
        if self._serial:
            self._client = ModbusSerialClient(address, baudrate=baud, **options)
        else:
            host, _, port = address.partition(":")
            self._client = ModbusTcpClient(host, port=int(port or 502), **options)
        self._quiet_until_s = 0.0

    def ask(self, request: str, *arguments: Any, **options: Any) -> Any:
        time.sleep(max(0.0, self._quiet_until_s - time.monotonic()))
        try:
            reply = getattr(self._client, request)(*arguments, device_id=self._id, **options)
        except (ModbusException, OSError) as error:
            # A serial reply names no request. Let a late one arrive; pymodbus then drains it.
            self._quiet_until_s = time.monotonic() + _TIMEOUT_S
            self._client.close()
            raise self.silent() from error
        self._quiet_until_s = time.monotonic() + _PAUSE_S
        if reply.isError():
            raise DeviceFault(
                f"{self._what} at {self._address} refused a request (Modbus exception "
                f"{reply.exception_code}). Check its device_id and its addresses in the settings."
            )
        if reply.function_code != _FUNCTIONS[request]:
            self._quiet_until_s = time.monotonic() + _TIMEOUT_S
            raise self.silent()
        return reply

    def silent(self) -> DeviceFault:
        hint = (
            "that this user is in the group dialout, and that no other program holds the port. "
            "A USB adapter is better than the arm's wrist, for whose RS-485 line URCaps contend"
            if self._serial
            else "and its address"
        )
        return DeviceFault(
            f"{self._what} at {self._address} does not answer as device {self._id}. "
            f"Check its power and cable, {hint}."
        )

    def close(self) -> None:
        self._client.close()


_FUNCTIONS = {
    "read_discrete_inputs": 2,
    "read_holding_registers": 3,
    "read_input_registers": 4,
    "write_coil": 5,
    "write_registers": 16,
}
