import { readFileSync } from 'node:fs';
import type { Server } from 'node:https';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { type FastifyError, type FastifyInstance, type FastifyRequest, fastify } from 'fastify';
import { causeOf, quote, UserError } from '../../shared/errors.ts';
import { refuseDeepJson } from '../../shared/files/nesting.ts';
import { throttledLog } from '../../shared/process/throttled-log.ts';
import { MS_PER_HOUR } from '../../shared/time/steps.ts';
import { DEFAULT_HTTP_PORT, type HttpSettings } from '../http-config.ts';
import type { Receipt } from '../operator/documents.ts';
import type { CoordinatorService } from '../service.ts';
import { admit, hashOf, localToken, newToken, TOKEN_FILE, type Token } from './access.ts';
import { ALARM_ROUTES } from './alarm-routes.ts';
import { type CertificatePair, endOfCertificate, readCertificate } from './certificate.ts';
import { DAY_ROUTES } from './day-routes.ts';
import { DEMAND_ROUTES } from './demand-routes.ts';
import { FEEDER_ROUTES } from './feeder-routes.ts';
import { GATEWAY_ROUTES } from './gateway-routes.ts';
import { openApiOf } from './openapi.ts';
import { POLICY_ROUTES } from './policy-routes.ts';
import { READING_ROUTES } from './reading-routes.ts';
import { refuseOnStandby } from './receipt.ts';
import { checked, needOf, type Route } from './route.ts';
import { SETTLEMENT_ROUTES } from './settlement-routes.ts';
import { TUBE_ROUTES } from './tube-routes.ts';

export const ROUTES: readonly Route[] = [
  ...READING_ROUTES,
  ...DEMAND_ROUTES,
  ...DAY_ROUTES,
  ...SETTLEMENT_ROUTES,
  ...POLICY_ROUTES,
  ...TUBE_ROUTES,
  ...FEEDER_ROUTES,
  ...ALARM_ROUTES,
  ...GATEWAY_ROUTES,
];

const MAX_JSON_BYTES = 1e6;
/** Room for the most edits, each with all its keys. */
const MAX_JSON_VALUES = 20_000;
/** Caps HTTP connections, because the process's sockets are shared with the broker, and gateways come first. */
const MAX_CONNECTIONS = 256;
/** Room for the longest name of a feeder, with every character escaped. */
const MAX_PARAMETER_LENGTH = 1000;
const HEADERS = {
  'content-security-policy': "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

/** Resolves the built page through the package's name, which works from both the sources and the build. */
const { resolve } = createRequire(import.meta.url);
const PAGE = join(resolve('evenkeel/package.json'), '../dist/central/page');
const ASSETS = {
  '/': ['text/html', join(PAGE, 'index.html')],
  '/main.js': ['text/javascript', join(PAGE, 'main.js')],
  '/style.css': ['text/css', join(PAGE, 'style.css')],
  '/icon.svg': ['image/svg+xml', join(PAGE, 'icon.svg')],
  '/uplot.js': ['text/javascript', resolve('uplot/dist/uPlot.iife.min.js')],
  '/uplot.css': ['text/css', resolve('uplot/dist/uPlot.min.css')],
};

export interface Site {
  readonly url: string;
  /** The coordinator's own token, if the config has none that may make changes. */
  readonly token: string | undefined;
  close(): Promise<void>;
}

/** Serves the page and the API. */
export async function serve(service: CoordinatorService): Promise<Site> {
  const { http } = service.config;
  const token = http.tokens.some(({ readOnly }) => !readOnly) ? undefined : ownToken(service);
  const own = token ? [{ name: 'operator', sha256: hashOf(token), readOnly: false }] : [];
  const pair = http.tls && readCertificate(http.tls);
  const app = appOf(service, { ...http, tokens: [...http.tokens, ...own] }, pair);
  const { port } = await listen(app, service);
  const review = pair && watchCertificate(app.server as unknown as Server, service, pair);
  const host = http.listen.includes(':') ? `[${http.listen}]` : http.listen;
  return {
    url: `${pair ? 'https' : 'http'}://${host}:${port}/`,
    token,
    close: (): Promise<void> => {
      clearInterval(review);
      return app.close();
    },
  };
}

export function appOf(service: CoordinatorService, access: HttpSettings, pair?: CertificatePair): FastifyInstance {
  const log = throttledLog(service.parts.log);
  const options = { forceCloseConnections: true, requestTimeout: 120_000, connectionTimeout: 120_000 };
  const app = fastify({
    ...options,
    routerOptions: { maxParamLength: MAX_PARAMETER_LENGTH },
    https: pair ?? null,
  }) as unknown as FastifyInstance;
  app.server.maxConnections = MAX_CONNECTIONS;
  // Ignores Content-Type: each route parses its own body.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, bytes, done) => done(null, bytes));
  app.addHook('onRequest', async (_request, reply) => void reply.headers(HEADERS));
  app.setNotFoundHandler(({ method, url }, reply) => {
    return reply.code(404).send({ error: `there is no ${method} ${quote(url)}; see /api/v1/openapi.json` });
  });
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const code = error.statusCode ?? (error instanceof UserError ? 400 : 500);
    let cause = error.message;
    if (code === 413) cause = `the body is larger than the limit of ${request.routeOptions.bodyLimit / 1e6} MB`;
    if (code === 401) reply.header('www-authenticate', 'Bearer');
    if (code === 401 || code === 403) log.warn({ address: request.ip, cause }, 'a request was refused');
    if (code >= 500) log.error({ err: error, route: request.routeOptions.url }, 'a request failed');
    reply.removeHeader('content-disposition').type('application/json');
    return reply.code(code).send({ error: code >= 500 ? "an internal error; see the coordinator's log" : cause });
  });

  for (const [path, [type, file]] of Object.entries(ASSETS)) {
    const bytes = readFileSync(file);
    app.get(path, (_request, reply) => reply.type(`${type}; charset=utf-8`).send(bytes));
  }
  app.get('/api/v1/openapi.json', async () => openApiOf(ROUTES));
  for (const route of ROUTES) mount(app, route, service, access);
  return app;
}

function mount(app: FastifyInstance, route: Route, service: CoordinatorService, access: HttpSettings): void {
  const tokenOf = ({ ip, headers }: FastifyRequest): Token | undefined => admit(access, needOf(route), ip, headers);
  app.route({
    method: route.method,
    url: route.path.replace(/\{(\w+)\}/g, ':$1'),
    bodyLimit: route.file?.maxBytes ?? MAX_JSON_BYTES,
    // Checks the token before the body is read, so that an unauthorised client cannot fill the memory.
    onRequest: async (request: FastifyRequest): Promise<void> => void tokenOf(request),
    handler: async (request, reply) => {
      const token = tokenOf(request);
      const bytes = Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
      const { feeder, ...inPath } = Object(request.params);
      const parameters = { ...Object(request.query), ...inPath };
      const isShared = route.method !== 'GET' && !route.onStandby;
      if (isShared) refuseOnStandby(service);
      const answer = await route.handle({
        service,
        feeder,
        query: route.query && checked(route.query, parameters, 'the query'),
        body: route.body && checked(route.body, jsonOf(bytes), 'the body'),
        bytes,
        token,
        actor: { name: token?.name ?? '', address: request.ip },
        setStatus: (code: number): void => void reply.code(code),
      });
      const warning = isShared && (await service.standby?.untilShared());
      if (warning) (answer as Receipt).warnings.push(warning);
      if (typeof route.answer === 'string') {
        reply.type(route.answer.startsWith('text/') ? `${route.answer}; charset=utf-8` : route.answer);
      }
      if (route.saveAs) reply.header('content-disposition', `attachment; filename="${route.saveAs}"`);
      return answer;
    },
  });
}

function jsonOf(bytes: Buffer): unknown {
  const text = new TextDecoder().decode(bytes);
  refuseDeepJson(text, 'the body');
  // Checking a body full of tiny values would hold up the rounds.
  if (text.split(',', MAX_JSON_VALUES + 1).length > MAX_JSON_VALUES) {
    throw new UserError(`the body: it has too many values; the limit is ${MAX_JSON_VALUES}`);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new UserError(`the body: must be JSON: ${causeOf(error)}`);
  }
}

function ownToken({ config, parts, store }: CoordinatorService): string {
  try {
    const token = localToken(config.stateDir);
    parts.log.info({ file: join(config.stateDir, TOKEN_FILE) }, 'changes need the token in this file');
    return token;
  } catch (error) {
    if (!store.problem) throw error;
    parts.log.error(
      { cause: causeOf(error) },
      'there is no token for changes; add one to http.tokens, or free disk space',
    );
    return newToken();
  }
}

/** A configured port must be free. If the default port is taken, any free one is used. */
async function listen(app: FastifyInstance, { config, parts }: CoordinatorService): Promise<AddressInfo> {
  const { listen: host, port = DEFAULT_HTTP_PORT } = config.http;
  try {
    await app.listen({ host, port });
  } catch (error) {
    if (config.http.port !== undefined || Object(error).code !== 'EADDRINUSE') {
      throw new UserError(`cannot serve the page on ${host}:${port}: ${causeOf(error)}`);
    }
    parts.log.warn({ port }, 'the default HTTP port is taken, so a free one is used; set http.port to choose');
    await app.listen({ host, port: 0 });
  }
  return app.server.address() as AddressInfo;
}

/** Reloads the certificate every hour, so that a renewal needs no restart. */
function watchCertificate(server: Server, service: CoordinatorService, first: CertificatePair): NodeJS.Timeout {
  const { tls } = service.config.http;
  service.pageCertificate = endOfCertificate(first);
  return setInterval(() => {
    try {
      const pair = tls ? readCertificate(tls) : first;
      server.setSecureContext(pair);
      service.pageCertificate = endOfCertificate(pair);
      service.certificateProblem = undefined;
    } catch (error) {
      service.certificateProblem = `The page's certificate cannot be read again: ${causeOf(error)}.`;
    }
  }, MS_PER_HOUR).unref();
}
