# yaml-language-server: $schema=../schemas/scenario.schema.json
# Twenty generated homes with tariffs and limits of their own, in a sunny week. docs/guides/household.md explains them.

homes: 20
latitudeDegrees: 45
start: 2026-06-08T00:00+02:00
steps: 336
forecast: learned
householdWeight: 5 # at 0, prices and wear change nothing

batteries:
  - { capacityKwh: 4, maxChargeKw: 2, maxDischargeKw: 2, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 }
  - { capacityKwh: 6, maxChargeKw: 3, maxDischargeKw: 3, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 }
  - { capacityKwh: 5, maxChargeKw: 2.5, maxDischargeKw: 2.5, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 }

households:
  - reservePercent: 20
    wearCostPerKwh: 0.05
    tariff: { importPrice: 0.3, exportPrice: 0.06 }
  - batteryExport: false
    wearCostPerKwh: 0.05
    tariff:
      importPrice: 0.24
      exportPrice: 0.06
      periods:
        - { from: "17:00", until: "21:00", importPrice: 0.45 }

tube:
  - { lowerKw: 0.1, upperKw: 0.7 }
