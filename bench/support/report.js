/** Prints a Markdown table under a heading. */
export function printTable(title, header, rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  console.log([`\n### ${title}\n`, line(header), line(header.map(() => "---")), ...rows.map(line)].join("\n"));
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** This process's time on the processor in ms, that of its garbage collector's threads included. */
export function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The median time of each task, in ms. The tasks take turns, so that a slow moment of the machine hits them all. */
export async function race(tasks, rounds = 21, now = () => performance.now()) {
  const times = tasks.map(() => []);
  for (let round = -2; round < rounds; round++) {
    for (const [i, task] of tasks.entries()) {
      const start = now();
      await task();
      if (round >= 0) times[i].push(now() - start);
    }
  }
  return times.map(median);
}

/** A ratio beside its target, as in "2.1x (target 2x)". */
export function against(ratio, target, { atMost = false } = {}) {
  const met = atMost ? ratio <= target : ratio >= target;
  return `${ratio.toFixed(2)}x (${met ? "target" : "MISSES"} ${atMost ? "at most " : ""}${target}x)`;
}
