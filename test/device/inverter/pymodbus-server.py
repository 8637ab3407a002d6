"""Serves the registers of a Huawei hybrid. Arguments: TCP port, RTU-over-TCP port, serial port."""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer

words = [0] * 50000
for address, kind, value in [
    (30000, "string", "SUN2000-10KTL\0"),
    (37046, "32bit_uint", 70000),
    (37048, "32bit_uint", 70000),
    (37100, "16bit_uint", 1),
    (37113, "32bit_int", -1200),
    (37758, "32bit_uint", 100000),
    (37760, "16bit_uint", 694),
    (37765, "32bit_int", -464),
    (47075, "32bit_uint", 70000),
    (47077, "32bit_uint", 70000),
]:
    builder = BinaryPayloadBuilder(byteorder=">", wordorder=">")
    getattr(builder, f"add_{kind}")(value)
    registers = builder.to_registers()
    words[address : address + len(registers)] = registers


async def main(tcp_port, rtu_port, path):
    unit = ModbusSlaveContext(hr=ModbusSequentialDataBlock(0, words), zero_mode=True)
    context = ModbusServerContext({1: unit}, single=False)
    serial = ModbusSerialServer(context, framer=ModbusRtuFramer, port=path, baudrate=9600)
    await serial.start()
    print("ready", flush=True)
    await asyncio.gather(
        ModbusTcpServer(context, address=("127.0.0.1", int(tcp_port))).serve_forever(),
        ModbusTcpServer(context, framer=ModbusRtuFramer, address=("127.0.0.1", int(rtu_port))).serve_forever(),
    )


asyncio.run(main(*sys.argv[1:]))
