/** Sends the rows of a recording through the generated writer, on a simulated board. */
import type { Output } from "../simulate/output.ts";
import { openRecordBoard } from "../simulate/record-board.ts";
import { Sender } from "../simulate/sender.ts";
import type { Plan } from "./plan.ts";

export interface ReplayOptions {
  readonly name: string;
  readonly batch?: number;
  /** Recorded time over real time. Without it, a port gets the recorded pace and a file none. */
  readonly speed?: number;
  readonly signal: AbortSignal;
  /** Called once the writer has been built, so that a type that cannot be sent leaves the output as it was. */
  openOutput(): Promise<Output>;
  onPace(durationMs: number): void;
  onRefused(line: number): void;
}

export interface Replayed {
  readonly sent: number;
  readonly refused: number;
  readonly bytes: number;
}

const STRIDE_MS = 1000;

export async function replay(plan: Plan, options: ReplayOptions): Promise<Replayed> {
  const { name, batch, signal } = options;
  const early: Parameters<Sender["take"]>[] = [];
  let take: Sender["take"] = (...sent) => void early.push(sent);
  const writer = await openRecordBoard(plan.type, { name, batch, skipGaps: true, output: (...sent) => take(...sent) });
  const output = await options.openOutput();
  // `speed` moves the rows closer together. The board's clock keeps real time, as a listener expects of a board.
  const speed = options.speed ?? (output.isPort ? 1 : undefined);
  const sender = new Sender(output, speed && 1, signal);
  take = sender.take;
  for (const sent of early) take(...sent);
  if (speed) options.onPace(plan.durationMs / speed);

  const stopped = (): boolean => signal.aborted || sender.closed;
  let [sent, refused] = [0, 0];
  try {
    for await (const { line, atMs, value } of plan.rows()) {
      const due = atMs / (speed ?? 1);
      while (speed && due - writer.board.now > STRIDE_MS && !stopped()) {
        writer.board.runUntil(writer.board.now + STRIDE_MS);
        await sender.flush();
      }
      if (stopped()) break;
      if (writer.write(value, due)) sent++;
      else if (refused++ === 0) options.onRefused(line);
      if (sender.ready) await sender.flush();
    }
    writer.close();
    await sender.flush();
  } finally {
    await output.close();
  }
  return { sent, refused, bytes: sender.total };
}
