import * as z from 'zod';

/** The URL is never repeated in the message, because it may hold a password. */
export const brokerUrl = z
  .string()
  .max(2048)
  .refine(
    (text) => URL.canParse(text) && /^mqtts?:$/.test(new URL(text).protocol) && new URL(text).hostname !== '',
    'must be a URL such as mqtt://127.0.0.1:1883 or mqtts://broker.example:8883',
  );

/** How a gateway reaches its broker. */
export const gatewayBroker = z.strictObject({ url: brokerUrl.default('mqtt://127.0.0.1:1883') }).prefault({});
