import * as z from 'zod';
import { brokerUrl } from '../shared/broker-settings.ts';
import * as setting from '../shared/settings.ts';

/** The coordinator's broker: one to connect to, or the embedded one. */
export const coordinatorBroker = z
  .strictObject({ url: brokerUrl.optional(), port: setting.port.optional() })
  .refine(({ url, port }) => url === undefined || port === undefined, {
    path: ['port'],
    message: 'is for the embedded broker; with a url, put the port in the url',
    ...setting.whenSound(),
  })
  .prefault({});

export type CoordinatorBroker = z.infer<typeof coordinatorBroker>;
