import { createServer, type IncomingMessage, type Server } from 'node:http';
import { causeOf } from '../../shared/errors.ts';
import type { Log } from '../../shared/process/log.ts';
import type { Cancel, Clock } from '../../shared/time/clock.ts';
import type { MetricsSettings } from './config.ts';
import { type HealthData, healthOf, metricsOf } from './metrics.ts';

const MAX_CONNECTIONS = 16;
const REQUEST_TIMEOUT_MS = 5000;
const RETRY_MS = 30_000;
const TEXT = 'text/plain; charset=utf-8';

/** Serves /metrics and /health. If the port cannot be bound it retries, since that must not stop battery control. */
export class MetricsServer {
  private readonly server: Server;
  private cancelRetry: Cancel = () => {};

  constructor(
    { host, port }: MetricsSettings,
    private readonly healthData: () => HealthData,
    clock: Clock,
    private readonly log: Log,
  ) {
    const limits = {
      headersTimeout: REQUEST_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      connectionsCheckingInterval: REQUEST_TIMEOUT_MS,
    };
    const server = createServer(limits, (request, response) => {
      const [status, type, body] = this.answer(request);
      const headers = { 'content-type': type, 'cache-control': 'no-store', connection: 'close', allow: 'GET, HEAD' };
      response.writeHead(status, headers).end(body);
    });
    server.maxConnections = MAX_CONNECTIONS;
    server.setTimeout(REQUEST_TIMEOUT_MS);
    let loggedCause: string | undefined;
    server.on('listening', () => log.info({ host, port }, 'serving metrics'));
    server.on('error', (error) => {
      const cause = causeOf(error);
      if (cause !== loggedCause) log.error({ host, port, cause }, 'cannot serve metrics; retrying');
      loggedCause = cause;
      if (!server.listening) this.cancelRetry = clock.after(RETRY_MS, () => void server.listen(port, host));
    });
    this.server = server.listen(port, host);
  }

  close(): void {
    this.cancelRetry();
    this.server.close();
    this.server.closeAllConnections();
  }

  private answer({ method, url = '' }: IncomingMessage): [status: number, type: string, body: string] {
    const [path] = url.split('?');
    if (path !== '/metrics' && path !== '/health') return [404, TEXT, 'Try /metrics or /health.\n'];
    if (method !== 'GET' && method !== 'HEAD') return [405, TEXT, 'Use GET.\n'];
    try {
      if (path === '/metrics') return [200, 'text/plain; version=0.0.4; charset=utf-8', metricsOf(this.healthData())];
      const health = healthOf(this.healthData());
      return [health.status === 'failing' ? 503 : 200, 'application/json', `${JSON.stringify(health)}\n`];
    } catch (error) {
      this.log.error({ err: error }, 'internal error on a request for metrics');
      return [500, TEXT, 'Internal error.\n'];
    }
  }
}
