id: home-2
fleet: north
stepMinutes: 5
timezone: Europe/Berlin
inverter: { link: simulated, seed: 2, socPercent: 40 }
battery: { capacityKwh: 5, maxChargeKw: 2.5, maxDischargeKw: 2.5 }
