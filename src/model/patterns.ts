export function isPattern(word: string): boolean {
  return /[*?[]/.test(word);
}

/** A shell pattern, matched against a whole name. */
export function patternMatcher(pattern: string): (name: string) => boolean {
  const source = pattern.replace(
    /\[(!?)([^\]]+)\]|[^]/g,
    (part, negated: string | undefined, set: string | undefined) => {
      if (set !== undefined) return `[${negated ? '^' : ''}${set.replace(/[\\[^]/g, '\\$&')}]`;
      return part === '*' ? '[^]*' : part === '?' ? '[^]' : part.replace(/[^\w]/, '\\$&');
    },
  );
  try {
    const expression = new RegExp(`^${source.replace(/(\[\^\]\*)+/g, '[^]*')}$`);
    return (name) => expression.test(name);
  } catch {
    // A range such as [z-a] matches nothing in a shell either.
    return () => false;
  }
}

export function splitWords(text: string | undefined): string[] {
  return text?.match(/\S+/g) ?? [];
}

/** By rc_hotplug: the first pattern that matches decides, and a name that matches none is allowed. */
export function mayHotplug(setting: string | undefined, service: string): boolean {
  const patterns = splitWords(setting);
  const deciding = patterns.find((pattern) => patternMatcher(pattern.replace(/^!/, ''))(service));
  return patterns.length > 0 && !deciding?.startsWith('!');
}
