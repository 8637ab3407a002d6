# yaml-language-server: $schema=../schemas/coordinator.schema.json
# The coordinator of docs/guides/tutorial.md, set up to show a result within minutes.
# For a real fleet, start from coordinator.yaml.

stepMinutes: 5
horizon: 12 # one hour, which the two batteries have room for
kappa: 0 # the tube comes first

# The grid has power to spare: its operator wants the homes to draw 2 to 2.5 kW on average.
tube:
  - { lowerKw: 2, upperKw: 2.5 }

rounds:
  leadSeconds: 10
  deadlineSeconds: 1
