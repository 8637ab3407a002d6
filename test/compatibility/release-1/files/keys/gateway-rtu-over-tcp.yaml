id: home-3
inverter:
  {
    link: rtu-over-tcp,
    host: 127.0.0.1,
    port: 8899,
    meter: { link: rtu-over-tcp, host: 127.0.0.1, port: 8898, profile: sunspec },
  }
battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 }
logLevel: error
