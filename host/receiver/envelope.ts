/**
 * Fits a line under points (device time, arrival time). A frame can only arrive late, never early, so the points that
 * matter are the lowest; an average would be pulled up by every delay.
 */
export type Point = readonly [device: number, host: number];

export interface Line {
  readonly device: number;
  readonly host: number;
  readonly rate: number;
}

export function along(line: Line, device: number): number {
  return line.host + (device - line.device) * line.rate;
}

/** Appends a point to a lower convex hull whose points are in order of device time. */
export function extendHull(hull: Point[], point: Point): void {
  // Arrival times only grow, so of two points at one device time the first is the lower.
  if (hull.length > 0 && point[0] <= hull[hull.length - 1][0]) return;
  while (
    hull.length > 1 &&
    slope(hull[hull.length - 2], hull[hull.length - 1]) >= slope(hull[hull.length - 1], point)
  ) {
    hull.pop();
  }
  hull.push(point);
}

function slope(from: Point, to: Point): number {
  return (to[1] - from[1]) / (to[0] - from[0]);
}

/** The highest line of this rate that no point lies under, stated at device time `at`. */
export function lineUnder(hull: readonly Point[], rate: number, at: number): Line {
  let host = Number.POSITIVE_INFINITY;
  for (const point of hull) host = Math.min(host, point[1] + (at - point[0]) * rate);
  return { device: at, host, rate };
}

const TRIALS = 16;

/**
 * The likeliest rate for `count` points with this hull and mean. The hull's edge under the mean is the classic answer,
 * but it rests on two points. Averaging the rates around it, each weighted by how well it fits, steadies it.
 */
export function fitRate(hull: readonly Point[], mean: Point, count: number): number {
  const after = hull.findIndex((point) => point[0] > mean[0]);
  const edge = Math.max(1, after < 0 ? hull.length - 1 : after);
  const best = slope(hull[edge - 1], hull[edge]);
  const height = lineUnder(hull, best, mean[0]).host;
  // How far the lowest of the points is expected to lie above the true line.
  const slack = (2 * (mean[1] - height)) / count;
  if (!(slack > 0)) return best;

  const step = (4 * slack) / (hull[hull.length - 1][0] - hull[0][0]);
  let weights = 0;
  let sum = 0;
  for (let trial = -TRIALS; trial <= TRIALS; trial++) {
    const rate = best + trial * step;
    const weight = Math.exp((lineUnder(hull, rate, mean[0]).host - height) / slack);
    weights += weight;
    sum += weight * rate;
  }
  return sum / weights;
}
