id: 7
inverter:
  {
    link: serial,
    path: inverter-port,
    baudRate: 9600,
    parity: odd,
    stopBits: 1,
    meter: { link: shared, profile: sunspec, unit: 2 },
  }
battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 }
forecast: { file: forecast.csv }
homeBroker: { url: "mqtt://127.0.0.1:1884", username: evenkeel, password: throwaway }
logLevel: warn
