import { type Command, Option } from 'commander';
import { numberIn, repeated, wholeNumberIn } from '../support/arguments.ts';

export function addInverterCommands(program: Command): void {
  withLinkOptions(
    program.command('probe').description('identify an inverter or meter and show its readings; it only reads'),
  )
    .addOption(
      new Option('--config <file>', "take the inverter and its meter from a gateway's config").conflicts([
        ...['host', 'subnet', 'port', 'unit', 'profile', 'timeoutSeconds'],
        ...['meterUnit', 'meterProfile', 'meterHost', 'meterPosition'],
        ...['rtuOverTcp', 'serial', 'baudRate', 'parity', 'stopBits'],
      ]),
    )
    .option('--dump <file>', 'save the registers that were read, as JSON')
    .option('--save-config <file>', "save a gateway config to start from, or fill in a bundle's")
    .option('--json', 'print one JSON document')
    .action(async (options) => (await import('./probe.ts')).probe(options));

  program
    .command('commission')
    .description('briefly charge, discharge and hold a battery at low power, check what it does, and restore it')
    .requiredOption('--config <file>', "the gateway's config")
    .option('--power-kw <kw>', "the power to try, lowered to the battery's rating", numberIn(0.3, 5), 1)
    .option('--yes', 'do not ask first')
    .option('--report <file>', 'save the results and the registers, with no serial number or address, as JSON')
    .option('--json', 'print one JSON document')
    .action(async (options) => (await import('./commission.ts')).commission(options));

  program
    .command('profile')
    .description('list the built-in profiles, print one as YAML to start your own from, or check your own')
    .argument('[name]', 'a built-in profile, or a .yaml file')
    .action(async (name) => (await import('./profile.ts')).profile(name));

  withSerialOptions(
    program
      .command('inverter-sim')
      .description('serve a simulated inverter, battery, house and meter over Modbus, by default TCP on loopback')
      .option('--port <port>', 'TCP port; 0 takes a free one', wholeNumberIn(0, 65_535), 5020)
      .option(
        '--listen <address>',
        'listen here, not on loopback; Modbus has no login, so only on a network that you trust',
      )
      .option(
        '--profile <name>',
        'the kind of inverter, or a .yaml file; see docs/reference/inverter-sim.md',
        'sunspec',
      )
      .option('--meter-unit <unit>', 'add an Eastron SDM630 to the link', wholeNumberIn(1, 247)),
  )
    .option('--seed <n>', 'the seed of the generated home', wholeNumberIn(0, 2 ** 31), 1)
    .option('--data <file>', 'replay a home from a table of net kW')
    .option('--home <column>', 'with --data, which home (default: the first)')
    .option('--from <time>', 'with --data, where to begin (default: at the present time of day)')
    .option('--capacity-kwh <kwh>', "the battery's capacity; 0 for no battery", numberIn(0, 2000), 10)
    .option('--max-kw <kw>', 'the limit on charge and discharge', numberIn(0.1, 400), 5)
    .option('--efficiency <share>', 'of charging, and of discharging', numberIn(0.5, 1), 0.95)
    .option('--soc-percent <percent>', 'the charge at the start', numberIn(0, 100), 50)
    .option('--delay-seconds <s>', 'the delay before the battery follows a change', numberIn(0, 600))
    .option('--ramp-kw-per-second <kw>', 'how fast its power can change', numberIn(0.001, 1000))
    .option('--noise-kw <kw>', 'the most by which a measured power is off', numberIn(0, 10))
    .addOption(
      new Option('--backup <mode>', 'whether it obeys commands in an outage (default: obeys)').choices([
        'obeys',
        'ignores',
      ]),
    )
    .option('--ac-limit-kw <kw>', 'the most that PV and battery together can put out', numberIn(0.1, 400))
    .option('--export-cap-kw <kw>', 'curtail the PV so as to export no more than this', numberIn(0, 400))
    .option('--floor-percent <percent>', 'the battery stops here, whatever reserve is set', numberIn(0, 100))
    .option('--taper-percent <percent>', "the battery's power falls off this near to full or empty", numberIn(0, 100))
    .option('--load-swing-kw <kw>', 'the load jumps about by up to this', numberIn(0, 400))
    .option('--meter-delay-seconds <s>', "how late the meter's value is", wholeNumberIn(0, 600))
    .option('--meter-refresh-seconds <s>', "how often the meter's value changes", wholeNumberIn(1, 600))
    .option('--meter-offset-kw <kw>', 'what the meter adds to the true power, also in an outage', numberIn(-1, 1))
    .option('--meter-noise-kw <kw>', 'the most by which the meter is off besides, also in an outage', numberIn(0, 1))
    .option('--sensor-delay-seconds <s>', 'how late the battery and PV powers are', wholeNumberIn(0, 600))
    .option('--second-battery-kwh <kwh>', 'add a battery that holds the same meter at zero', numberIn(0, 2000))
    .option('--latency-ms <ms>', 'the delay before each Modbus answer', wholeNumberIn(0, 60_000))
    .option(
      '--fault <name[=value][@from[-to]]>',
      'switch a fault on, by seconds from the start; may be repeated',
      repeated,
    )
    .addOption(new Option('--dump <file>', "serve the registers from probe's dump").conflicts(['profile', 'data']))
    .action(async (options) => (await import('./inverter-sim.ts')).inverterSim(options));
}

/** The flags of `LinkFlags`. */
export function withLinkOptions(command: Command): Command {
  return withSerialOptions(
    command
      .option('--host <host>', "the inverter's address")
      .addOption(
        new Option('--subnet <subnet>', 'search a private subnet such as 192.168.1.0/24, of /22 at most').conflicts([
          'host',
          'serial',
          'dump',
          'saveConfig',
        ]),
      )
      .option('--port <port>', "TCP port (default: the make's usual one)", wholeNumberIn(1, 65_535))
      .option('--unit <unit>', "Modbus unit (default: the make's usual one)", wholeNumberIn(0, 255))
      .option('--profile <name>', 'a make, or a .yaml file (default: find the make)')
      .option('--meter-unit <unit>', 'the unit of a separate meter', wholeNumberIn(0, 255))
      .option('--meter-profile <name>', "that meter's make (default: SunSpec, on the same link)")
      .option('--meter-host <host>', "with --meter-profile, that meter's own address")
      .option(
        '--meter-position <n>',
        "which of a SolarEdge's meters is at the grid, or a Kostal's sensor position",
        wholeNumberIn(1, 3),
      ),
  ).option('--timeout-seconds <s>', 'how long to wait for each answer', numberIn(0.1, 30));
}

function withSerialOptions(command: Command): Command {
  return command
    .option('--rtu-over-tcp', 'RTU frames over TCP, as through a serial server')
    .addOption(
      new Option('--serial <path>', 'RTU on a serial port').conflicts(['host', 'port', 'listen', 'rtuOverTcp']),
    )
    .option('--baud-rate <baud>', 'with --serial', wholeNumberIn(1200, 921_600), 9600)
    .addOption(new Option('--parity <parity>', 'with --serial').choices(['none', 'even', 'odd']).default('none'))
    .option('--stop-bits <n>', 'with --serial', wholeNumberIn(1, 2), 1);
}
