stateDir: state/openadr
horizon: 4
openadr: { url: "http://127.0.0.1:28470", per: home }
