import * as z from 'zod';
import { readAuthorityFile, readSecretFile } from '../../shared/config/secret-file.ts';
import { quote } from '../../shared/errors.ts';
import { type Answer, exchange } from '../../shared/http-exchange.ts';
import { problemOfHttpUrl } from '../../shared/network.ts';
import type { Clock } from '../../shared/time/clock.ts';
import { ADDRESS_RULES, type OpenAdrSettings } from './config.ts';

const RENEW_EARLY_SECONDS = 60;

const grant = z.object({
  access_token: z.string().regex(/^[!-~]{1,8192}$/),
  expires_in: z.coerce.number().positive().catch(Infinity),
});

/** Calls to the operator's server, with a token from OAuth client credentials where there are any. */
export class Session {
  private readonly ca: string | undefined;
  private secret: string | undefined;
  private token: { readonly value: string; readonly renewAtUptimeMs: number } | undefined;

  constructor(
    private readonly settings: OpenAdrSettings,
    private readonly clock: Clock,
  ) {
    this.ca = settings.caFile && readAuthorityFile(settings.caFile);
    this.secret = this.readSecret();
  }

  urlOf(path: string, query: Readonly<Record<string, string>> = {}): URL {
    const url = new URL(this.settings.url);
    url.pathname = `${url.pathname.replace(/\/+$/, '')}/${path}`;
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, value);
    return url;
  }

  async call(url: URL, signal: AbortSignal, document?: object): Promise<Answer> {
    const body = document && JSON.stringify(document);
    const attempt = async (): Promise<Answer> => {
      const headers = { ...(await this.authorization(signal)), ...(body && { 'content-type': 'application/json' }) };
      return exchange({ url, headers, body, ca: this.ca, signal });
    };
    const answer = await attempt();
    // Version 3.0 answers a lapsed token with 403.
    if (!this.token || (answer.status !== 401 && answer.status !== 403)) return answer;
    this.token = undefined;
    return attempt();
  }

  /** Describes an error response. A server may echo what it was sent, so secrets are masked. */
  explain(url: URL, { status, json }: Answer): string {
    const { error, detail, title } = Object(json) as Record<string, unknown>;
    const words = [error, detail, title].find((text) => typeof text === 'string');
    const { secret = '', token } = this;
    const hidden = [secret, formEncoded(secret), this.basicLogin(), token?.value ?? ''].filter(Boolean);
    const said = words && hidden.reduce((text, part) => text.replaceAll(part, '***'), words);
    const hint = status >= 300 && status < 400 ? ', a redirect; give the final address' : '';
    return `${url.origin}${url.pathname}: the server answered ${status}${hint}${said ? ` ${quote(said)}` : ''}`;
  }

  private readSecret(): string | undefined {
    const { clientSecret, clientSecretFile } = this.settings;
    return clientSecretFile ? readSecretFile(clientSecretFile) : clientSecret;
  }

  private basicLogin(): string {
    return btoa(`${formEncoded(this.settings.clientId ?? '')}:${formEncoded(this.secret ?? '')}`);
  }

  private async authorization(signal: AbortSignal): Promise<Record<string, string>> {
    const { clientId, tokenAuth, scope } = this.settings;
    if (clientId === undefined) return {};
    if (!this.token || this.clock.uptimeMs() >= this.token.renewAtUptimeMs) {
      // Read anew, so that a secret can be changed without a restart.
      this.secret = this.readSecret();
      const isBasic = tokenAuth === 'basic';
      const url = await this.tokenUrl(signal);
      const body = new URLSearchParams({
        grant_type: 'client_credentials',
        ...(!isBasic && { client_id: clientId, client_secret: this.secret ?? '' }),
        ...(scope && { scope }),
      }).toString();
      const headers = {
        'content-type': 'application/x-www-form-urlencoded',
        ...(isBasic && { authorization: `Basic ${this.basicLogin()}` }),
      };
      const answer = await exchange({ url, headers, body, ca: this.ca, signal });
      const granted = answer.status === 200 && grant.safeParse(answer.json).data;
      if (!granted) throw new Error(`no token: ${this.explain(url, answer)}`);
      const seconds = Math.max(granted.expires_in - RENEW_EARLY_SECONDS, granted.expires_in / 2);
      this.token = { value: granted.access_token, renewAtUptimeMs: this.clock.uptimeMs() + seconds * 1000 };
    }
    return { authorization: `Bearer ${this.token.value}` };
  }

  private async tokenUrl(signal: AbortSignal): Promise<URL> {
    const { tokenUrl, version } = this.settings;
    if (tokenUrl) return new URL(tokenUrl);
    const url = this.urlOf('auth/server');
    const answer = version === '3.1' ? await exchange({ url, ca: this.ca, signal }) : undefined;
    const named: unknown = answer?.status === 200 ? Object(answer.json).tokenURL : undefined;
    if (typeof named !== 'string') return this.urlOf('auth/token');
    const found = URL.canParse(named, url.href) ? new URL(named, url) : undefined;
    // Plain HTTP on loopback is allowed only from the config: an HTTPS server must not send the secret there.
    if (
      !found ||
      problemOfHttpUrl(found.href, ADDRESS_RULES) ||
      (found.protocol === 'http:' && url.protocol === 'https:')
    ) {
      throw new Error('the server names a token address that is not https; set openadr.tokenUrl');
    }
    return found;
  }
}

function formEncoded(text: string): string {
  return new URLSearchParams({ '': text }).toString().slice(1);
}
