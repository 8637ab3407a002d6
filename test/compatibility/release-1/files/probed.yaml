# docs/gateway.md and docs/devices.md list every key.
version: 1
id: home-1 # unique in the fleet

broker:
  url: mqtt://127.0.0.1:1883 # the operator's

inverter:
  link: tcp
  host: 127.0.0.1
  port: 14619
  timeoutSeconds: 30
  profile: sunspec
  unit: 1

# Check these against the battery's data sheet.
battery:
  capacityKwh: 10
  maxChargeKw: 4.75
  maxDischargeKw: 5

household:
  reservePercent: 10 # the fleet never discharges below this

control:
  dryRun: true # plans and logs, but never writes; set it to false once `evenkeel commission` has passed
