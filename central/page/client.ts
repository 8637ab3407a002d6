import type { Receipt } from '../operator/documents.ts';
import { byId, showProblem, toast } from './dom.ts';
import { sentence, withDates } from './format.ts';

const TOKEN_KEY = 'evenkeel-token';
const READ_TIMEOUT_MS = 8000;
const FILE_TIMEOUT_MS = 300_000;

/** An HTTP error from the coordinator, as opposed to no answer. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Fires `change` when the page's data may be out of date. */
export const changes = new EventTarget();

export function setToken(token: string | undefined): void {
  if (token === undefined) sessionStorage.removeItem(TOKEN_KEY);
  else sessionStorage.setItem(TOKEN_KEY, token);
  changes.dispatchEvent(new Event('change'));
}

export function heldToken(): string | null {
  return sessionStorage.getItem(TOKEN_KEY);
}

export function hasToken(): boolean {
  return heldToken() !== null;
}

/** A link may carry a token after #, which no server and no log ever sees. */
export function takeTokenFromAddress(): void {
  const token = /^#token=([!-~]+)$/.exec(location.hash)?.[1];
  if (!token) return;
  history.replaceState(null, '', location.pathname + location.search);
  setToken(token);
}

async function request(path: string, init: RequestInit, token = heldToken()): Promise<Response> {
  const response = await fetch(`api/v1/${path}`, {
    signal: AbortSignal.timeout(READ_TIMEOUT_MS),
    headers: token ? { authorization: `Bearer ${token}` } : {},
    ...init,
  });
  if (response.ok) return response;
  const { error = `the answer was ${response.status}` } = await response.json().catch(() => ({}));
  throw new Refusal(response.status, error);
}

export async function read<Document>(path: string, query: Record<string, string | number> = {}): Promise<Document> {
  const parameters = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, String(value)]));
  return (await request(`${path}?${parameters}`, {})).json();
}

function messageOf(error: unknown): string {
  return error instanceof Refusal
    ? sentence(error.message)
    : 'The coordinator did not answer. If this was a change, check whether it took effect before you try again.';
}

/** Shows the sign-in dialog, and says whether a token is held once it closes. */
export function signIn(): Promise<boolean> {
  const dialog = byId<HTMLDialogElement>('sign-in');
  const field = byId<HTMLInputElement>('token');
  showProblem('sign-in-problem');
  byId('sign-in-cancel').onclick = (): void => dialog.close();
  byId('sign-in-form').onsubmit = async (event): Promise<void> => {
    event.preventDefault();
    const token = field.value.trim();
    try {
      if (!/^[!-~]+$/.test(token)) throw new Refusal(401, 'this token is not known');
      await request('status', {}, token);
      setToken(token);
      field.value = '';
      dialog.close();
    } catch (error) {
      showProblem('sign-in-problem', messageOf(error));
    }
  };
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener('close', () => resolve(hasToken()), { once: true }));
}

export interface Change {
  readonly method: 'PUT' | 'POST' | 'DELETE';
  readonly path: string;
  readonly body?: object;
  /** The toast to show on success. */
  readonly done: string;
  /** The element that shows a refusal, if not the toast. */
  readonly problemId?: string;
  /** The element that keeps the warnings in view, if not the toast. */
  readonly warningsId?: string;
  /** Warnings that the operator has accepted, and that are not shown again. */
  readonly seen?: readonly string[];
}

/** Asks for a token first if there is none. Says whether the change was made. */
export async function change({ method, path, body, done, problemId, warningsId, seen = [] }: Change): Promise<boolean> {
  if (!hasToken() && !(await signIn())) return false;
  for (const id of [problemId, warningsId]) if (id) showProblem(id);
  try {
    const file = body instanceof Blob ? { body, signal: AbortSignal.timeout(FILE_TIMEOUT_MS) } : {};
    const response = await request(path, { method, body: JSON.stringify(body), ...file });
    const receipt: Receipt = await response.json();
    const warnings = receipt.warnings
      .filter((warning) => !seen.includes(warning))
      .map(withDates)
      .map(sentence);
    if (warningsId) showProblem(warningsId, warnings.join('\n'));
    toast([done, ...(warningsId ? [] : warnings)].join(' '), !warningsId && warnings.length > 0);
    return true;
  } catch (error) {
    if (problemId) showProblem(problemId, messageOf(error));
    else toast(messageOf(error), true);
    return false;
  } finally {
    changes.dispatchEvent(new Event('change'));
  }
}

/** A plain link could not send the token. */
export async function download(path: string, name: string, problemId?: string): Promise<void> {
  try {
    const response = await request(path, { signal: AbortSignal.timeout(FILE_TIMEOUT_MS) });
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement('a'), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), FILE_TIMEOUT_MS);
  } catch (error) {
    if (problemId) showProblem(problemId, messageOf(error));
    else toast(messageOf(error), true);
  }
}
