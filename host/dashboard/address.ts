/** Where the dashboard is served. */
export interface Address {
  readonly port?: number;
  readonly host?: string;
}

export const DEFAULT_PORT = 8742;
export const DEFAULT_HOST = "127.0.0.1";
