/** Names of fleets and gateways go into topics, so they cannot hold a slash or a wildcard. */
export const NAME_PATTERN = /^[a-z0-9][a-z0-9-]{0,62}$/;
export const NAME_RULE = 'must be 1 to 63 lower-case letters, digits and hyphens, and not start with a hyphen';

export class Topics {
  /** From the coordinator to every gateway. */
  readonly all: string;
  /** Between the coordinators of a pair. */
  readonly standby: string;
  private readonly root: string;
  private readonly upPrefix: string;

  constructor(fleet: string) {
    this.root = `evenkeel/${fleet}`;
    this.all = `${this.root}/all`;
    this.upPrefix = `${this.root}/up/`;
    this.standby = `${this.root}/standby`;
  }

  /** From one gateway to the coordinator. */
  up(gatewayId: string): string {
    return this.upPrefix + gatewayId;
  }

  /** From the coordinator to one gateway. */
  down(gatewayId: string): string {
    return `${this.root}/down/${gatewayId}`;
  }

  /**
   * The gateway that a topic belongs to. The broker's ACL authenticates the topic, whereas a payload could claim any
   * sender.
   */
  senderOf(topic: string): string | undefined {
    const id = topic.slice(this.upPrefix.length);
    return topic.startsWith(this.upPrefix) && NAME_PATTERN.test(id) ? id : undefined;
  }
}
