stepMinutes: 5
horizon: 12
timezone: Europe/Berlin
tube: [{ lowerKw: 3, upperKw: 6 }] # so high that the batteries must charge
aggregators: [north]
rounds: { leadSeconds: 150, deadlineSeconds: 15, max: 8 }
