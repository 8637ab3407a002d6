# yaml-language-server: $schema=../schemas/gateway.schema.json
# A gateway for the inverter that `evenkeel inverter-sim` serves. docs/reference/gateway-config.md lists every key.

id: home-1 # unique in the fleet
fleet: default
stepMinutes: 5 # must be the coordinator's; left out, the gateway follows that

broker:
  url: mqtt://127.0.0.1:1883

inverter:
  link: tcp
  host: 127.0.0.1
  port: 5020 # a real inverter usually listens on 502
  unit: 1
  # meterUnit: 200        # if the meter has a unit of its own, as on a Fronius
  # meterPositive: export # if the meter counts export as positive
# From the data sheet. Lower ratings that the inverter reports take precedence.
battery:
  capacityKwh: 10
  maxChargeKw: 5
  maxDischargeKw: 5
  chargeEfficiency: 0.95
  dischargeEfficiency: 0.95

# What the household wants. docs/guides/household.md has ceilings, limits at the meter, schedules and dynamic prices.
household:
  reservePercent: 10 # the fleet never discharges below this
  # wearCostPerKwh: 0.05
  # tariff:
  #   importPrice: 0.30
  #   exportPrice: 0.06
  #   periods:
  #     - { from: "17:00", until: "21:00", importPrice: 0.45 }
# timezone: Europe/Berlin # for habits, schedules and tariffs; by default this machine's

control:
  tickSeconds: 5 # read, guard and write this often
  leaseSeconds: 60 # the inverter drops a setpoint that is not renewed within this
  followMinutes: 120 # with no coordinator, follow the last plan for this long
  dryRun: false # true plans and logs, but never writes

# stateDir: /var/lib/evenkeel   # by default state/home-1, beside this file
logLevel: info
