import { getDefaultAutoSelectFamilyAttemptTimeout, Socket } from 'node:net';
import { Command } from 'commander';
import { expect, it, onTestFinished, vi } from 'vitest';
import { runProgram } from '../../cli/program.ts';
import { ModbusRtuOverTcpBus } from '../../device/inverter/modbus/rtu.ts';
import { ModbusTcpBus } from '../../device/inverter/modbus/tcp.ts';

it('every command gives each address of a host 2 s to connect', async () => {
  const seen = [];
  const program = new Command().action(() => void seen.push(getDefaultAutoSelectFamilyAttemptTimeout()));
  await runProgram({ parseAsync: () => program.parseAsync([], { from: 'user' }) });
  expect(seen).toEqual([2000]);
});

it.each([ModbusTcpBus, ModbusRtuOverTcpBus])('a Modbus link leaves time for a further address', async (Bus) => {
  const connect = vi.spyOn(Socket.prototype, 'connect').mockImplementation(function () {
    return this.destroy(new Error('not dialled'));
  });
  onTestFinished(() => connect.mockRestore());
  for (const timeoutMs of [900, 30_000]) {
    await expect(new Bus({ host: 'localhost', port: 1, timeoutMs }).read(1, 0, 1)).rejects.toThrow('localhost:1');
  }
  expect(connect.mock.calls.map(([[options]]) => options.autoSelectFamilyAttemptTimeout)).toEqual([300, 2000]);
});
