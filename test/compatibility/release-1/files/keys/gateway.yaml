version: 1
id: valid
fleet: street
stepMinutes: 15
timezone: Europe/Berlin
broker:
  {
    url: "mqtts://127.0.0.1:8883",
    credentials: ../authority/bundles/street.gateway.valid/credentials.pem,
    allowPlaintext: false,
  }
inverter:
  link: tcp
  host: 127.0.0.1
  port: 502
  timeoutSeconds: 2
  gapMs: 10
  connectDelayMs: 100
  profile: sungrow
  unit: 1
  meterPositive: export
  invertBattery: true
  wordOrder: lowFirst
  allowNoWatchdog: true
  watchdogSeconds: 60
  flashWritesPerDay: 12
  meter:
    {
      link: serial,
      path: meter-port,
      baudRate: 19200,
      parity: even,
      stopBits: 2,
      timeoutSeconds: 1,
      gapMs: 5,
      connectDelayMs: 5,
      profile: sunspec,
      unit: 2,
    }
battery:
  {
    capacityKwh: 10,
    maxChargeKw: 5,
    maxDischargeKw: 5,
    chargeEfficiency: 0.9,
    dischargeEfficiency: 0.9,
    selfDischargePercentPerDay: 1,
  }
household:
  reservePercent: 10
  ceilingPercent: 90
  importLimitKw: 10
  exportLimitKw: 5
  gridCharging: true
  batteryExport: false
  paused: false
  wearCostPerKwh: 0.05
  schedule:
    - {
        from: "22:00",
        until: "06:00",
        days: [mon, tue, wed, thu, fri, sat, sun],
        months: [1, 12],
        reservePercent: 30,
        ceilingPercent: 80,
        importLimitKw: 4,
        exportLimitKw: 0,
        gridCharging: false,
        batteryExport: true,
      }
    - { from: 2025-07-01T00:00+02:00, until: 2025-07-15T00:00+02:00, paused: true }
  tariff:
    importPrice: 0.3
    exportPrice: 0.06
    file: prices.csv
    periods: [{ from: "17:00", until: "21:00", days: [mon], months: [6], importPrice: 0.45, exportPrice: 0.1 }]
forecast: { topic: home/forecast, maxAgeHours: 12, followMeter: true }
control: { tickSeconds: 2, leaseSeconds: 30, followMinutes: 60, maxGridKw: 50, dryRun: true }
homeBroker:
  {
    url: "mqtts://127.0.0.1:8884",
    username: evenkeel,
    passwordFile: secret.txt,
    caFile: ../authority/bundles/street.gateway.valid/credentials.pem,
  }
homeAssistant: { name: Battery, discoveryPrefix: ha, readOnly: true }
metrics: { host: localhost, port: 9465 }
stateDir: state/gateway
logLevel: debug
