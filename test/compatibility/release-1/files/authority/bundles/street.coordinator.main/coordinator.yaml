# Run: evenkeel coordinator --config coordinator.yaml
# docs/operator.md lists every key.

version: 1
fleet: street # as in the certificate
stepMinutes: 30

broker:
  credentials: credentials.pem
  # The embedded broker. For Mosquitto, replace these three keys with
  # url: mqtts://127.0.0.1:8883
  bundle: ../broker.main
  listen: 127.0.0.1
  port: 8883
