import { GATEWAY_SERVICE, type Service } from './service.ts';

const COORDINATOR_SERVICE: Service = {
  name: 'coordinator',
  debianPackage: 'evenkeel-coordinator',
  async check(file: string): Promise<string | undefined> {
    const { readCredentials } = await import('../../shared/mqtt/credentials.ts');
    const { broker, fleet } = (await import('../../central/config.ts')).loadCoordinatorConfig(file);
    if (broker.credentials !== undefined) readCredentials(broker.credentials, { role: 'coordinator', fleet });
    return broker.bundle;
  },
};

export const ALL_SERVICES = [GATEWAY_SERVICE, COORDINATOR_SERVICE];
