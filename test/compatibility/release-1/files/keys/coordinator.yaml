version: 1
fleet: street
stepMinutes: 15
horizon: 96
kappa: 0.3
householdWeight: 2
tube: [{ from: 2025-06-01T00:00+02:00, lowerKw: 0, upperKw: 1 }]
fleetTube: [{ from: 2025-06-01T00:00+02:00, lowerKw: -50, upperKw: 50 }]
dailyTube: [{ from: "17:00", until: "20:00", days: [Mon, tue], lowerKw: 0, upperKw: 40, per: fleet }]
timezone: Europe/Berlin
maxHomeKw: 50
aggregators: [north]
broker:
  {
    port: 8883,
    listen: 127.0.0.1,
    bundle: ../authority/bundles/broker.main,
    credentials: ../authority/bundles/street.coordinator.main/credentials.pem,
  }
rounds: { max: 50, deadlineSeconds: 1, leadSeconds: 30 }
surveyEverySteps: 4
openadr:
  url: http://127.0.0.1:8080/openadr3/3.1.0
  version: 3.1
  per: fleet
  clientId: 12
  clientSecretFile: secret.txt
  tokenUrl: http://127.0.0.1:8080/token
  tokenAuth: basic
  scope: read_all
  caFile: ../authority/bundles/broker.main/credentials.pem
  program: limits
  targets: [feeder-1]
  targetType: GROUP
  pollSeconds: 30
  reports: false
  clientName: street
  signedReports: true
http:
  listen: 127.0.0.1
  port: 8470
  tls:
    {
      certificate: ../authority/bundles/broker.main/credentials.pem,
      key: ../authority/bundles/broker.main/credentials.pem,
    }
  allowPlaintext: false
  readNeedsToken: true
  tokens: [{ name: viewer, sha256: "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", readOnly: true }]
stateDir: state/coordinator
history: { retentionDays: 30 }
logLevel: debug
