// Loaded before the packaged gateway. Each of these would cost it megabytes of locale data.
const refuse = (name) =>
  function refused() {
    process.stderr.write(`${new Error(`the gateway used ${name}`).stack}\n`);
    process.exit(1);
  };

for (const name of Object.getOwnPropertyNames(Intl)) if (/^[A-Z]/.test(name)) Intl[name] = refuse(`Intl.${name}`);
for (const { prototype } of [String, Number, Date]) {
  for (const name of Object.getOwnPropertyNames(prototype)) if (/locale/i.test(name)) prototype[name] = refuse(name);
}
