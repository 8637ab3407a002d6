version: 1
id: south
fleet: city
stepMinutes: 15
broker: { url: "mqtt://127.0.0.1:1883", allowPlaintext: true }
shard:
  fleet: street
  broker:
    {
      port: 8883,
      listen: 127.0.0.1,
      bundle: ../authority/bundles/broker.main,
      credentials: ../authority/bundles/street.coordinator.main/credentials.pem,
    }
  deadlineSeconds: 0.5
  maxHomeKw: 50
  aggregators: [lane]
logLevel: debug
