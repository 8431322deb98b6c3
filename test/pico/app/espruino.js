import { stream } from "./stream.js";

stream(100);
