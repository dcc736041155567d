/** JSON.stringify leaves alone some characters that a terminal obeys. */
export function formatJson(report: object, indent = 2): string {
  return JSON.stringify(report, undefined, indent).replace(
    /[\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** As every report has its times: ISO 8601, in UTC. */
export function isoTime(time: number): string {
  return new Date(time).toISOString();
}
