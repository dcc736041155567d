/**
 * Far above real use. Input that exceeds one is refused quickly, and stalls nothing. docs/reference/guarantees.md lists them.
 */
export const LIMITS = {
  fileBytes: 1024 * 1024,
  yamlDepth: 32,
  /** As many as a file of the largest size has, when it is written as usual. */
  yamlTokens: 400_000,
  /** What a file's aliases may stand for, all together. */
  yamlAliasedBytes: 4 * 1024 * 1024,
  services: 50_000,
  copies: 256,
  logLineBytes: 16 * 1024,
  /** In place of that, with rc_log_format=json. */
  jsonLineBytes: 1024 * 1024,
  /** For one service's `watch` key. */
  watchedFolders: 20_000,
  /** For a script to load, in a command that is about other services. */
  quickReadMs: 1000,
  /** The same, for a script that took longer than that the last time. */
  retriedReadMs: 100,
  /** For a script to load when it is checked, and for the other checks before a start. */
  dependMs: 5000,
  /** For a script to load before its start, unless it sets rc_start_timeout. */
  slowReadMs: 60_000,
  relayMessageBytes: 8 * 1024 * 1024,
} as const;
