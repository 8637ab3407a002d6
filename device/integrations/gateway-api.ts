import type { Overrides } from '../state/overrides-file.ts';
import type { StatusDocument } from '../status.ts';

/** All that an integration may read from a gateway, or change in it. */
export interface GatewayApi {
  status(): StatusDocument;
  overrides(): Overrides;
  setOverrides(change: Partial<Overrides>): Promise<void>;
}
