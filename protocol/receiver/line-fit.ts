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

/** The count, means and sums of centred products of some points, where x is device time and y arrival time. */
export interface Moments {
  count: number;
  x: number;
  y: number;
  xx: number;
  xy: number;
  yy: number;
}

export function momentsOf(x: number, y: number): Moments {
  return { count: 1, x, y, xx: 0, xy: 0, yy: 0 };
}

export function addMoments(total: Moments, more: Moments): void {
  const dx = more.x - total.x;
  const dy = more.y - total.y;
  const share = more.count / (total.count + more.count);
  total.xx += more.xx + dx * dx * total.count * share;
  total.xy += more.xy + dx * dy * total.count * share;
  total.yy += more.yy + dy * dy * total.count * share;
  total.x += dx * share;
  total.y += dy * share;
  total.count += more.count;
}

const TRIALS = 16;

/**
 * The likeliest rate for points with this hull and these moments. The hull's edge under the mean is the classic answer,
 * but it rests on two points, which is too few for a slow stream. So the rates around it are averaged, each weighted by
 * how closely it fits under the hull and by how well it agrees with the least-squares slope of all the points.
 */
export function fitRate(hull: readonly Point[], { count, x, y, xx, xy, yy }: Moments): number {
  const after = hull.findIndex((point) => point[0] > x);
  const edge = Math.max(1, after < 0 ? hull.length - 1 : after);
  const classic = slope(hull[edge - 1], hull[edge]);
  // How far the lowest of the points is expected to lie above the true line.
  const slack = (2 * (y - lineUnder(hull, classic, x).host)) / count;
  const variance = (yy - (xy * xy) / xx) / (count - 2) / xx;
  if (!(slack > 0 && variance > 0)) return classic;

  const step = (4 * slack) / (hull[hull.length - 1][0] - hull[0][0]);
  const rates = Array.from({ length: 2 * TRIALS + 1 }, (_, trial) => classic + (trial - TRIALS) * step);
  // Student's t, not a bell curve: one stall can throw the least-squares slope far off, and the hull must then win.
  const agreement = (rate: number): number => -2.5 * Math.log1p((rate - xy / xx) ** 2 / (4 * variance));
  const scores = rates.map((rate) => (lineUnder(hull, rate, x).host - y) / slack + agreement(rate));
  const best = Math.max(...scores);
  const weights = scores.map((score) => Math.exp(score - best));
  return weights.reduce((sum, weight, i) => sum + weight * rates[i], 0) / weights.reduce((sum, weight) => sum + weight);
}
