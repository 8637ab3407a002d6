# yaml-language-server: $schema=../schemas/aggregator.schema.json
# An aggregator, which serves one shard of a large fleet. docs/reference/coordinator-config.md lists every key.

id: north # the coordinator must list it under `aggregators`
fleet: default
stepMinutes: 5 # the same as the coordinator's; the default is 30

broker: # the coordinator's
  url: mqtt://127.0.0.1:1883

shard:
  fleet: north # the gateways of this shard give this as their fleet
  broker: # theirs, with the same keys as a coordinator's
    port: 1884
  deadlineSeconds: 0.9 # keep it under half of the coordinator's
