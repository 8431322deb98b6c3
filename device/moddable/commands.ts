/** `link.command` on XS. */
import { AT_PAYLOAD, STATUS_REFUSED, STATUS_UNFIT } from "../../protocol/wire/constants.ts";
import { type Control, type ControlType, crc32, descriptionOf, flatOf, guard, ROLE_COMMAND } from "./control.ts";
import { FlatValue } from "./flat.ts";

export function declareCommand(control: Control, given: ControlType, second: unknown, third: unknown): void {
  const handler = third ?? second;
  const request = new FlatValue(flatOf(given));
  if (!(handler instanceof Function)) throw new TypeError(`${request.type.name}: a command needs a handler`);
  const answer = third ? new FlatValue(flatOf(second as ControlType)) : undefined;
  const description = descriptionOf(ROLE_COMMAND, request.type, answer?.type);
  const reply = new DataView(new ArrayBuffer(1 + (answer?.type.bytes ?? 0)));
  const firstValues = answer && new DataView(new ArrayBuffer(answer.type.bytes));
  answer?.pack(firstValues as DataView, 0);

  control.add({
    role: ROLE_COMMAND,
    type: request.type,
    description,
    id: crc32(description),
    callBytes: request.type.bytes,
    reply,
    run(frame) {
      if (!request.check(frame, AT_PAYLOAD) || !request.unpack(frame, AT_PAYLOAD)) {
        control.turnDown(STATUS_REFUSED);
        return;
      }
      answer?.unpack(firstValues as DataView, 0);
      const returned = guard(handler, request.value, answer?.value, control.fail);
      if (returned && answer && !answer.pack(reply, 1)) control.turnDown(STATUS_UNFIT);
    },
  });
}
