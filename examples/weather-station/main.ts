// A weather station on a mast. It makes up its own weather, so it runs on any board and on the simulated one.
import { every, openLink } from "wirebind/device";
import { Event, Imu, Remark, Site, Weather } from "./weather.records";

const link = openLink({ name: "weather-station" });
const weatherStream = link.stream(Weather);
const imuStream = link.stream(Imu, { batch: 32, maxDelayMs: 500 });
const eventStream = link.stream(Event);
const site = link.settings(Site, { save: true });

// Made once and reused, so that writing allocates nothing.
const weather = Weather.create();
const imu = Imu.create();
const event = Event.create();

let seconds = 0;
let wind = 4;
let gusting = false;

function wave(periodSeconds: number): number {
  return Math.sin((2 * Math.PI * seconds) / periodSeconds);
}

function noise(size: number): number {
  return (Math.random() + Math.random() - 1) * size;
}

function rounded(value: number, steps: number): number {
  return Math.round(value * steps) / steps;
}

function report(level: Event["level"], message: string, gust?: number): void {
  event.level = level;
  event.message = message;
  event.gust = gust;
  eventStream.write(event);
}

every(10, () => {
  seconds += 0.01;
  const sway = wind * wind * 0.002;
  imu.ax = sway * wave(0.9) + noise(0.006);
  imu.ay = sway * 0.6 * wave(1.3) + noise(0.006);
  imu.az = 1 + noise(0.008);
  imu.gx = sway * 24 * wave(1.3) + noise(0.3);
  imu.gy = sway * -40 * wave(0.9) + noise(0.3);
  imu.gz = sway * 5 * wave(2.1) + noise(0.2);
  imuStream.write(imu);
});

every(250, () => {
  const shower = Math.max(0, -wave(70) - 0.4);
  wind = Math.max(0, 4.5 + 2.2 * wave(11) + 1.3 * wave(3.7) + noise(0.6));
  weather.station = site.station;
  weather.temperature = rounded(17.5 + 3 * wave(600) + 0.6 * wave(70) + noise(0.05), 100);
  weather.humidity = rounded(66 - 8 * wave(600) - 5 * wave(70) + 20 * shower + noise(0.3), 10);
  weather.dewPoint = rounded(weather.temperature - (100 - weather.humidity) / 5, 100);
  weather.pressure = rounded(1012.6 + 1.5 * wave(900) + noise(0.04), 100);
  weather.windSpeed = rounded(wind, 10);
  weather.windDirection = rounded(245 + 25 * wave(47) + noise(6), 1);
  weather.rainRate = rounded(shower * (9 + noise(1)), 10);
  weather.battery = rounded(3.95 + 0.1 * wave(1800) + noise(0.004), 1000);
  weatherStream.write(weather);

  if (event.raining !== shower > 0) {
    event.raining = shower > 0;
    report("info", event.raining ? "Rain began" : "Rain ended");
  }
  if (wind > 7 && !gusting) report("warning", "Gust from 245°, mast swaying", weather.windSpeed);
  gusting = wind > (gusting ? 5 : 7);
});

link.command(Remark, (request) => report("info", request.message));

report("info", "Station started");
