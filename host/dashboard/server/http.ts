/** Small parts of answering HTTP requests. */
import type { IncomingMessage, ServerResponse } from "node:http";

/** A request that cannot be met. The message is for the person at the page. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly params: URLSearchParams;
  /** Fires when the browser has gone, so that no work goes on for nobody. */
  readonly signal: AbortSignal;
}

export function send(response: ServerResponse, status: number, type: string, body: string | Uint8Array): void {
  response.writeHead(status, { "Content-Type": type, "Content-Length": Buffer.byteLength(body) }).end(body);
}

export function textParam(params: URLSearchParams, name: string): string {
  const text = params.get(name);
  if (text === null) throw new HttpError(400, `The parameter "${name}" is missing.`);
  return text;
}

export function numberParam(params: URLSearchParams, name: string, fallback: number): number {
  const text = params.get(name);
  if (text === null) return fallback;
  if (text.trim() !== "" && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER) return Number(text);
  throw new HttpError(400, `The parameter "${name}" must be a number.`);
}

const MAX_BODY_BYTES = 1 << 16;

/** Only JSON is taken, since another site cannot send that type without a permission that is never given. */
export async function jsonBody(request: IncomingMessage): Promise<Record<string, unknown>> {
  if (!/^application\/json\b/i.test(request.headers["content-type"] ?? "")) {
    throw new HttpError(415, "The body must be application/json.");
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new HttpError(413, "The body is too large.");
  try {
    return { ...JSON.parse(Buffer.concat(chunks).toString()) };
  } catch {
    throw new HttpError(400, "The body is not JSON.");
  }
}
