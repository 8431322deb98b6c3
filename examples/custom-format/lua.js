// An output format of one's own: Lua tables. With these five methods, every type and binding can be written in it.
const quoted = (bytes) => `"${Array.from(bytes, escaped).join("")}"`;
const escaped = (byte) =>
  byte < 32 || byte > 126 || byte === 34 || byte === 92
    ? `\\${String(byte).padStart(3, "0")}`
    : String.fromCharCode(byte);

function literal(value) {
  if (value === null) return "nil";
  if (value instanceof Date) return literal(value.toISOString());
  if (value instanceof Uint8Array) return quoted(value);
  if (typeof value === "string") return quoted(new TextEncoder().encode(value));
  return String(value).replace("NaN", "0/0").replace("Infinity", "math.huge");
}

/** @type {import("wirebind").Format<string>} */
export const lua = {
  name: "lua",
  writer() {
    const parts = ["return "];
    let separator = "";
    const put = (text, next) => {
      parts.push(separator, text);
      separator = next;
    };
    return {
      open: () => put("{", ""),
      key: (name) => put(`[${literal(name)}] = `, ""),
      atom: (value) => put(literal(value), ", "),
      close() {
        separator = "";
        put("}", ", ");
      },
      take: () => parts.splice(0).join(""),
    };
  },
};
