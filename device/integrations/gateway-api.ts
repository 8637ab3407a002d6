import type { Overrides } from '../state/overrides-file.ts';
import type { StatusDocument } from '../status.ts';

/** All that an outlet may see of a gateway, and do to it. */
export interface GatewayApi {
  status(): StatusDocument;
  overrides(): Overrides;
  setOverrides(change: Partial<Overrides>): Promise<void>;
}
