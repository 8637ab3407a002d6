/** A systemd service of the Debian packages. */
export interface Service {
  readonly name: string;
  readonly debianPackage: string;
  /** Throws if the service could not start with this config. Returns the folder of a second bundle, if it needs one. */
  check(configFile: string): Promise<string | undefined>;
}

export const CONFIG_ROOT = '/etc/evenkeel';

export function configFileOf({ name }: Service, root = CONFIG_ROOT): string {
  return `${root}/${name}/${name}.yaml`;
}

export const GATEWAY_SERVICE: Service = {
  name: 'gateway',
  debianPackage: 'evenkeel-gateway',
  async check(file: string): Promise<undefined> {
    const { readCredentials } = await import('../../shared/mqtt/credentials.ts');
    const { broker, fleet, id } = (await import('../../device/config.ts')).loadGatewayConfig(file);
    if (broker.credentials !== undefined) readCredentials(broker.credentials, { role: 'gateway', fleet, name: id });
  },
};
