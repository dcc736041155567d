/** The words for yes and no, in every key, variable and option. shell/functions.sh has the same for the runtime. */
export const YES_WORDS: readonly string[] = ['yes', 'true', 'on', '1', 'y'];
export const NO_WORDS: readonly string[] = ['no', 'false', 'off', '0', 'n'];

export function parseBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (YES_WORDS.includes(word)) return true;
  return NO_WORDS.includes(word) ? false : undefined;
}

export function isYes(text: string | undefined): boolean {
  return text !== undefined && parseBoolean(text) === true;
}
