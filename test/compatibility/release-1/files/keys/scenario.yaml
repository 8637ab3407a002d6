version: 1
homes: 3
seed: 2
latitudeDegrees: 50
timezone: Europe/Berlin
start: 2025-06-02T16:00+02:00
steps: 4
stepMinutes: 30
horizon: 6
kappa: 0.5
householdWeight: 1
forecast: learned
tube: [{ from: 2025-06-02T00:00+02:00, lowerKw: 1, upperKw: 1.2 }]
batteries:
  - {
      capacityKwh: 5,
      maxChargeKw: 2,
      maxDischargeKw: 2,
      initialKwh: 2,
      retention: 0.999,
      chargeEfficiency: 0.95,
      dischargeEfficiency: 0.95,
    }
households:
  - { reservePercent: 10, wearCostPerKwh: 0.02, tariff: { importPrice: 0.3, exportPrice: 0.06 } }
faults:
  - { kind: late-messages, from: 2025-06-02T17:00+02:00, minutes: 10, homes: [1], share: 0.5, seconds: 1 }
