import * as z from 'zod';
import * as setting from '../../shared/settings.ts';

const unit = z.int().min(0).max(255);

const tcpInverter = z.strictObject({
  link: z.literal('tcp').default('tcp'),
  host: z.string().regex(/^[\w.:%-]{1,253}$/, 'must be a host name or an IP address'),
  port: setting.port.default(502),
  unit: unit.default(1),
  meterUnit: unit.optional(),
  meterPositive: z.enum(['import', 'export']).default('import'),
  timeoutSeconds: z.number().min(0.1).max(30).default(3),
});

const simulatedInverter = z.strictObject({
  link: z.literal('simulated'),
  seed: z.int().min(0).default(1),
  socPercent: z.number().min(0).max(100).default(50),
});

export const inverterSchema = z.discriminatedUnion('link', [tcpInverter, simulatedInverter]);
