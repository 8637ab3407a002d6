import type { Wishes } from '../state/overrides-file.ts';
import type { StatusDocument } from '../status.ts';

/** All that an outlet may see of a gateway, and do to it. */
export interface Home {
  status(): StatusDocument;
  wishes(): Wishes;
  wish(change: Partial<Wishes>): Promise<void>;
}
