id: north
stepMinutes: 5
shard: { fleet: north, deadlineSeconds: 6 }
