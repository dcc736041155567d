export function shellQuote(text: string): string {
  return `'${text.includes("'") ? text.replaceAll("'", `'\\''`) : text}'`;
}

/** For a command that a person reads: it is quoted only if it must be. */
export const asShellWord = (text: string): string => (/^[\w./@:+-]+$/.test(text) ? text : shellQuote(text));
