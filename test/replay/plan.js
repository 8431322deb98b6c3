import { planReplay } from "#host/toolchain/replay/plan";
import { collect } from "../support/recording.js";

/** What `replay` would send for this table, and what it would say. */
export async function planOf(csv, options) {
  const notes = [];
  async function* recording() {
    yield Buffer.from(csv);
  }
  const plan = await planReplay(recording, { type: "t", onNote: (note) => notes.push(note), ...options });
  const kinds = plan.type.fields.map(({ type }) => (type.item ? `${type.item.kind}?` : type.kind));
  return { plan, kinds, notes: notes.join("\n"), rows: await collect(plan.rows()) };
}
