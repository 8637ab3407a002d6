# Fill in the blanks, then run: evenkeel gateway --config gateway.yaml
# docs/gateway.md lists every key.

version: 1
id: renewed # as in the certificate
fleet: street
stepMinutes: 30 # the same as the coordinator's

broker:
  url: mqtts://127.0.0.1:8883
  credentials: credentials.pem

inverter:
  link: tcp
  host: # its address in the home's network
  port: 502
  unit: 1

# From the data sheet.
battery:
  capacityKwh:
  maxChargeKw:
  maxDischargeKw:

household:
  reservePercent: 10 # the fleet never discharges below this
