id: home-1
stepMinutes: 5
timezone: Europe/Berlin
inverter: { host: 127.0.0.1, timeoutSeconds: 30 }
battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 }
control: { tickSeconds: 10, leaseSeconds: 120 }
homeBroker: { url: "mqtt://127.0.0.1" }
homeAssistant: {}
