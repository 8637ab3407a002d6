id: home-4
inverter: { host: 127.0.0.1, meter: { link: tcp, host: 127.0.0.1, port: 503, profile: sunspec } }
battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 }
