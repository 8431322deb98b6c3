/** What a listener and the commands that use its ports say to each other. */
import type { Socket } from "node:net";
import { deserialize, serialize } from "node:v8";
import type { ControlErrorCode, Values } from "../../../protocol/receiver/control.ts";

export interface HeldPort {
  /** As the listener names it. */
  readonly path: string;
  /** The same for every name of the port. */
  readonly realPath: string;
  readonly open: boolean;
  readonly device: string;
  readonly baud?: number;
}

/**
 * Each of `watch`, `borrow` and `release` lasts until its socket closes, which the system sees to however the asker
 * ends. After `watch` and `borrow`, the port's bytes come as `data`.
 */
export type Request =
  | { readonly kind: "ports" }
  | { readonly kind: "watch" | "borrow" | "release"; readonly path: string }
  | { readonly kind: "write"; readonly bytes: Uint8Array }
  | { readonly kind: "started" }
  | ControlRequest;

export interface ControlRequest {
  readonly kind: "offer" | "get" | "set" | "call";
  readonly path: string;
  readonly name: string;
  readonly values: Values;
  readonly device?: string;
  readonly timeoutMs?: number;
}

export interface Question {
  readonly id: number;
  readonly request: Request;
}

export type Answer =
  | { readonly id: number; readonly result: unknown }
  | { readonly id: number; readonly error: string; readonly code?: ControlErrorCode }
  | { readonly data: Uint8Array };

const HEAD_BYTES = 4;
const MAX_MESSAGE_BYTES = 1 << 24;

/** A length, then V8's own encoding, which unlike JSON keeps NaN, bytes and the holes in a partly given array. */
export function send(socket: Socket, message: Question | Answer): void {
  const bytes = Buffer.concat([Buffer.alloc(HEAD_BYTES), serialize(message)]);
  bytes.writeUInt32LE(bytes.length - HEAD_BYTES);
  if (socket.writable) socket.write(bytes);
}

/** Anything that is no message closes the socket. */
export function receive<T extends Question | Answer>(socket: Socket, onMessage: (message: T) => void): void {
  let held = Buffer.alloc(0);
  socket.on("error", () => {}); // "close" follows
  socket.on("data", (chunk: Buffer) => {
    held = Buffer.concat([held, chunk]);
    try {
      while (held.length >= HEAD_BYTES) {
        const end = HEAD_BYTES + held.readUInt32LE();
        if (end > MAX_MESSAGE_BYTES) socket.destroy();
        if (end > held.length) return;
        onMessage(deserialize(held.subarray(HEAD_BYTES, end)));
        held = held.subarray(end);
      }
    } catch {
      socket.destroy();
    }
  });
}
