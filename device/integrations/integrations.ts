import type { Log } from '../../shared/process/log.ts';
import type { Clock } from '../../shared/time/clock.ts';
import type { IntegrationSettings } from './config.ts';
import type { GatewayApi } from './gateway-api.ts';
import type { HomeAssistant } from './home-assistant.ts';
import type { HomeBroker } from './home-broker.ts';
import type { HealthData } from './metrics.ts';
import type { MetricsServer } from './metrics-server.ts';

/** The home's broker, Home Assistant and metrics. To save memory, each is loaded only if it is configured. */
export class Integrations {
  /** Set by `open`. The external forecast subscribes through it. */
  homeBroker: HomeBroker | undefined;

  private homeAssistant: HomeAssistant | undefined;
  private metrics: MetricsServer | undefined;
  private ticks = 0;
  private tickedAtMs: number;

  constructor(
    private readonly settings: IntegrationSettings,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.tickedAtMs = clock.uptimeMs();
  }

  /** Returns without waiting for any connection. */
  async open(home: GatewayApi): Promise<void> {
    const { clock, log } = this;
    const { homeBroker, homeAssistant, metrics, fleet, id } = this.settings;
    if (homeBroker) {
      // Both are loaded first, so that the connection cannot come up before Home Assistant's part listens for it.
      const assistant = homeAssistant && (await import('./home-assistant.ts'));
      const { HomeBroker } = await import('./home-broker.ts');
      this.homeBroker = new HomeBroker(homeBroker, { fleet, id }, log);
      if (assistant && homeAssistant) {
        this.homeAssistant = new assistant.HomeAssistant(
          { ...homeAssistant, fleet, id },
          this.homeBroker,
          home,
          clock,
          log,
        );
      }
    }
    if (metrics) {
      const { MetricsServer } = await import('./metrics-server.ts');
      const healthData = (): HealthData => ({
        fleet,
        status: home.status(),
        ticks: this.ticks,
        sinceTickSeconds: (clock.uptimeMs() - this.tickedAtMs) / 1000,
        hasHomeBroker: this.homeBroker?.isConnected,
      });
      this.metrics = new MetricsServer(metrics, healthData, clock, log);
    }
  }

  /** Runs inside the control loop, so it neither waits nor throws. */
  tick(): void {
    this.ticks++;
    this.tickedAtMs = this.clock.uptimeMs();
    try {
      this.homeAssistant?.update();
    } catch (error) {
      this.log.error({ err: error }, 'internal error on an update for Home Assistant');
    }
  }

  async close(): Promise<void> {
    this.homeAssistant?.stop();
    this.metrics?.close();
    await this.homeBroker?.close();
  }
}
