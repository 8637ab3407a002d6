# yaml-language-server: $schema=../schemas/gateway.schema.json
# A gateway with a simulated inverter inside it, so that no inverter has to be running.

id: home-2
stepMinutes: 5

inverter:
  link: simulated
  seed: 2 # which generated home
  socPercent: 50 # the charge at the start

battery:
  capacityKwh: 5
  maxChargeKw: 2.5
  maxDischargeKw: 2.5
