maxViolation: 0.5
broker: { url: "mqtt://127.0.0.1:1883", allowPlaintext: true }
openadr:
  { url: "http://127.0.0.1:8080", version: 3.0, per: home, clientId: street, clientSecret: throwaway, tokenAuth: body }
