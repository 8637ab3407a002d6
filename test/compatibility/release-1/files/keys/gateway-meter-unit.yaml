id: home-5
inverter: { host: 127.0.0.1, profile: fronius, meterUnit: 200, meterPositive: import, wordOrder: highFirst }
battery: { capacityKwh: 10, maxChargeKw: 5, maxDischargeKw: 5 }
